package storegc

import (
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/pvm/pvm/pstore"
)

// A sparing finds the garbage that other clients may hold. A client that is still
// in an earlier round than the one that lists an object has not answered for it, and
// may hold it unless it was made after that earlier round ended.
type sparing struct {
	store  Store
	live   *marks
	others *company
	docket *docket

	spared       *marks
	count, bytes int64 // of those
	total        int64 // the objects in the store
}

// spare returns the garbage that must stay, and the docket that lists it. It needs
// the lock, the newest state, and all that is live marked.
func spare(s Store, live *marks, others *company) (*sparing, error) {
	d, err := readDocket(s)
	if err != nil {
		return nil, err
	}
	sp := &sparing{store: s, live: live, others: others, docket: d, spared: newMarks()}
	sp.beginRound()
	lastSerial, err := sp.findHeld()
	if err == nil {
		err = sp.follow()
	}
	if err != nil {
		return nil, err
	}
	sp.relist(lastSerial)
	return sp, nil
}

// beginRound adds a round to the docket, and any that clients show and it lacks. Nothing
// is known of those, so they go first.
func (sp *sparing) beginRound() {
	d := sp.docket
	d.current().lastSerial = unbounded
	for name := range sp.others.rounds {
		if !slices.ContainsFunc(d.rounds, func(r *round) bool { return r.name == name }) {
			d.rounds = slices.Insert(d.rounds, 0, &round{name: name, lastSerial: unbounded})
		}
	}
	d.rounds = append(d.rounds, &round{name: 1 + rand.N(firstSpan-1)})
}

// roundFor returns the index of the round that lists some garbage, or is about to.
func (sp *sparing) roundFor(key pstore.Key) int {
	if i := sp.docket.roundOf(key); i >= 0 {
		return i
	}
	return len(sp.docket.rounds) - 1
}

// findHeld shades the garbage that others may hold, and returns the store's highest serial.
func (sp *sparing) findHeld() (lastSerial uint64, err error) {
	rounds := sp.docket.rounds
	// unanswered[i] is the highest serial that a client before round i can have met.
	unanswered := make([]uint64, len(rounds))
	for i, r := range rounds[:len(rounds)-1] {
		if unanswered[i+1] = unanswered[i]; sp.others.rounds[r.name] {
			unanswered[i+1] = max(unanswered[i], r.lastSerial, uint64(pstore.ChosenKeys))
		}
	}
	for key, err := range sp.store.Keys(0) {
		if err != nil {
			return 0, err
		}
		lastSerial, sp.total = max(lastSerial, key.Serial()), sp.total+1
		if key != pstore.DocketKey && !sp.live.has(key) && (key.Serial() <= unanswered[sp.roundFor(key)] || sp.others.keeps(key)) {
			sp.spared.shade(key)
		}
	}
	return lastSerial, nil
}

// follow spares what the spared objects lead to, so that they stay whole.
func (sp *sparing) follow() error {
	var obj pstore.Object
	for key := sp.spared.next(); key != 0; key = sp.spared.next() {
		if err := sp.store.Load(key, &obj); errors.Is(err, pstore.ErrAbsent) {
			continue
		} else if err != nil {
			return err
		}
		for _, ref := range obj.Refs {
			if !sp.live.has(ref) {
				sp.spared.shade(ref)
			}
		}
		sp.count, sp.bytes = sp.count+1, sp.bytes+int64(len(obj.Data)+3*len(obj.Refs))
	}
	return nil
}

// room returns about how much of the store the spared objects take. Their bytes tell
// that if they are large, and their share of all the objects if they are small.
func (sp *sparing) room() int64 {
	size, _ := sp.store.Growth()
	return max(sp.bytes, size/max(sp.total, 1)*sp.count)
}

// relist makes the docket list just what is spared. A round that no client is in
// is joined to the next, since every client has answered for both or for neither.
func (sp *sparing) relist(lastSerial uint64) {
	old := sp.docket
	next := &docket{spared: sp.room()}
	heirs := make([]*round, len(old.rounds))
	heir := &round{}
	for i, r := range old.rounds {
		if heirs[i] = heir; sp.others.rounds[r.name] || r == old.current() {
			if heir.name, heir.lastSerial = r.name, r.lastSerial; r.lastSerial == unbounded {
				heir.lastSerial = lastSerial
			}
			next.rounds, heir = append(next.rounds, heir), &round{}
		}
	}
	for key := range sp.spared.all() {
		heirs[sp.roundFor(key)].listed.Add(key)
	}
	sp.docket = next
}
