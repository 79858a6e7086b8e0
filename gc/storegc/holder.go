package storegc

import (
	"errors"
	"iter"
	"maps"

	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/pstore"
)

// A holder tells collectors, by signs, which garbage its client may hold.
//
// Invariant: it shows the name of its snapshot's round, and spans of serials that
// cover all the listed objects which the client holds, or can reach from those.
type holder struct {
	store pstore.Store
	signs pstore.Signs
	held  iter.Seq[pstore.Key]

	// shown has the wanted signs, which are those of the stand, and those of any offers.
	shown, wanted map[pstore.Sign]bool
	// offered counts the updates of other rounds that have yet to be adopted or discarded.
	offered int
	stand
}

// A stand is what a client has to say in one round.
type stand struct {
	round  pstore.Sign
	spared int64      // as in the docket
	kept   keyset.Set // the listed objects that it holds
}

// The signs below firstSpan are the names of rounds. Each of the others is a span: the
// serials that have one value once so many low bits are cut off.
const (
	firstSpan  = pstore.MaxSign/2 + 1
	serialBits = 43
	mostSpans  = 32
)

func spanOf(key pstore.Key, cut int) pstore.Sign {
	return firstSpan | pstore.Sign(cut)<<serialBits | pstore.Sign(key.Serial()>>cut)
}

func cutOf(span pstore.Sign) int { return int((span - firstSpan) >> serialBits) }

// signs returns the round's name, and the narrowest spans of which a few are enough.
func (s *stand) signs() map[pstore.Sign]bool {
	for cut := 0; ; cut++ {
		signs := map[pstore.Sign]bool{s.round: true}
		for key := range s.kept.All() {
			if signs[spanOf(key, cut)] = true; len(signs) > mostSpans {
				break
			}
		}
		if len(signs) <= mostSpans {
			return signs
		}
	}
}

// newer is Store.Newer. If the update is of another round, it shows the stand that
// the client must settle on when it adopts that; and withdraw must follow either way.
func (h *holder) newer() (_ pstore.Update, offer *stand, _ error) {
	var announced *stand
	h.offered++
	defer func() {
		if offer == nil {
			h.withdraw()
		}
	}()
	for {
		u, err := h.store.Newer()
		if u == nil {
			return nil, nil, err
		}
		next, err := h.standIn(u, announced)
		if err == nil && (next == nil || next == announced) {
			return u, next, nil
		}
		u.Discard()
		if err == nil {
			err = h.show(next)
		}
		if err != nil {
			return nil, nil, err
		}
		// The round may have ended, and its garbage gone, before the signs were up.
		announced = next
	}
}

// withdraw ends an offer. After the last, only the client's own stand is shown: one
// that looks at newer states and stays where it is must not keep their garbage.
func (h *holder) withdraw() {
	if h.offered--; h.offered == 0 {
		h.hideUnwanted()
	}
}

// standIn returns the client's stand in an update, or nil if that is the one that it
// has. It returns known if that is of the right round.
func (h *holder) standIn(u pstore.Update, known *stand) (*stand, error) {
	var watched keyset.Set
	watched.Add(pstore.DocketKey)
	changed := false
	for range u.Changed(&watched) {
		changed = true // or the snapshot is damaged or has lapsed, and the client must be able to leave it
	}
	if !changed {
		return nil, nil
	}
	d, err := readDocket(u)
	switch {
	case err != nil || d.current().name == h.round:
		return nil, err
	case known != nil && d.current().name == known.round:
		return known, nil
	}
	s := &stand{round: d.current().name, spared: d.spared}
	s.kept, err = listedFrom(u, d, h.held)
	return s, err
}

// listedFrom returns the listed objects among the roots, and those that they lead to.
func listedFrom(from state, d *docket, roots iter.Seq[pstore.Key]) (found keyset.Set, err error) {
	var pending []pstore.Key
	visit := func(key pstore.Key) bool {
		if d.roundOf(key) >= 0 && found.Add(key) {
			pending = append(pending, key)
		}
		return true
	}
	if roots != nil {
		roots(visit)
	}
	var obj pstore.Object
	for len(pending) > 0 {
		err := from.Load(pending[len(pending)-1], &obj)
		if pending = pending[:len(pending)-1]; errors.Is(err, pstore.ErrAbsent) {
			continue // it has been swept, and the docket that says so is yet to come
		} else if err != nil {
			return found, err
		}
		for _, ref := range obj.Refs {
			visit(ref)
		}
	}
	return found, nil
}

// show shows a stand's signs, beside those that are up.
func (h *holder) show(s *stand) error {
	for sign := range s.signs() {
		if err := h.signs.Show(sign); err != nil {
			return err
		}
		h.shown[sign] = true
	}
	return nil
}

// settle makes a stand that has been shown the only one.
func (h *holder) settle(s *stand) {
	h.stand, h.wanted = *s, s.signs()
	h.hideUnwanted()
}

func (h *holder) hideUnwanted() {
	maps.DeleteFunc(h.shown, func(sign pstore.Sign, _ bool) bool {
		if !h.wanted[sign] {
			h.signs.Hide(sign)
		}
		return !h.wanted[sign]
	})
}

// announce shows a round that the client is about to begin, until it next settles.
// That round may end at once, and the snapshot will have been in it.
func (h *holder) announce(round pstore.Sign) error {
	h.wanted[round] = true
	return h.show(&stand{round: round})
}

// answer takes the client's stand in its snapshot, where the docket is its own work or
// it holds nothing yet. So it holds nothing that a new round lists.
func (h *holder) answer() error {
	d, err := readDocket(h.store)
	if err != nil {
		return err
	}
	s := &stand{round: d.current().name, spared: d.spared}
	for key := range h.kept.All() {
		if s.round == h.round && d.roundOf(key) >= 0 {
			s.kept.Add(key)
		}
	}
	if err = h.show(s); err == nil {
		h.settle(s)
	}
	return err
}

// struckOff returns the snapshot's docket without what the client holds, or nil if it
// holds none of that.
func (h *holder) struckOff() (*docket, error) {
	if h.kept.Len() == 0 {
		return nil, nil
	}
	d, err := readDocket(h.store)
	if err != nil || d.current().name != h.round {
		return nil, err
	}
	d.strike(&h.kept)
	return d, nil
}

// A company is what a collector can tell of the other clients from their signs.
type company struct {
	rounds, spans map[pstore.Sign]bool
	cuts          map[int]bool
}

// companyOf returns nil if no other client shows a sign. It needs the lock.
//
// One look can miss a client altogether: its new signs before they go up, and its
// old ones after they come down. But it has then reached the newest round, which it
// cannot leave, so a second look finds it.
func companyOf(s Store) (*company, error) {
	signs, ok := s.(pstore.Signs)
	if !ok {
		return nil, nil
	}
	shown, err := signs.Shown()
	if err != nil {
		return nil, err
	}
	again, err := signs.Shown()
	if shown = append(shown, again...); len(shown) == 0 || err != nil {
		return nil, err
	}
	c := &company{map[pstore.Sign]bool{}, map[pstore.Sign]bool{}, map[int]bool{}}
	for _, sign := range shown {
		if sign < firstSpan {
			c.rounds[sign] = true
		} else {
			c.spans[sign], c.cuts[cutOf(sign)] = true, true
		}
	}
	return c, nil
}

// keeps reports whether a key is in a span that some client shows.
func (c *company) keeps(key pstore.Key) bool {
	for cut := range c.cuts {
		if c.spans[spanOf(key, cut)] {
			return true
		}
	}
	return false
}
