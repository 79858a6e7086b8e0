package storegc

import (
	"encoding/binary"
	"errors"
	"iter"
	"math"

	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/pstore"
)

// A docket lists the garbage that collections have found, and have spared because
// other clients may hold it. Each such collection starts a round.
//
// Invariant: a listed object has been unreachable, and unchanged, in every state
// since its round began. So a client that passes into that round without holding the
// object can never come to hold it. One that does hold it says so by a sign, and
// strikes it off with its next commit, which might link it in again.
//
// Invariant: only listed objects refer to listed ones. So a client finds all that
// it holds of them without reading any other.
//
// The docket only ever lets garbage go: what it lacks is spared, and what it lists
// is kept if marking finds it reachable. So it is safe to lose it, or to strike off
// any objects together with those that they lead to.
type docket struct {
	rounds []*round // oldest first; there is at least one
	// spared is about how many bytes of garbage the last collection left.
	spared int64
}

// A round is the states from one collection to the next.
type round struct {
	name pstore.Sign // at random; 0 for the states that have no docket
	// lastSerial is the highest serial of any object in its states, once it is over.
	lastSerial uint64
	listed     keyset.Set
}

// unbounded is the last serial of a round that has not been seen to end.
const unbounded = math.MaxInt64

func (d *docket) current() *round { return d.rounds[len(d.rounds)-1] }

// roundOf returns the index of the round that lists a key, or -1.
func (d *docket) roundOf(key pstore.Key) int {
	for i, r := range d.rounds {
		if r.listed.Has(key) {
			return i
		}
	}
	return -1
}

// strike takes the keys off the lists.
func (d *docket) strike(keys *keyset.Set) {
	for key := range keys.All() {
		if i := d.roundOf(key); i >= 0 {
			d.rounds[i].listed.Remove(key)
		}
	}
}

// runs counts the runs of keys that encode writes.
func (d *docket) runs() (count int) {
	for _, r := range d.rounds {
		for range runsOf(&r.listed) {
			count++
		}
	}
	return count
}

// shorten strikes off objects until the rest make at most so many runs. It keeps
// the lowest keys, since parents mostly come before their children.
func (d *docket) shorten(from state, mostRuns int) error {
	for {
		var excess keyset.Set
		runs := 0
		for _, r := range d.rounds {
			for first, end := range runsOf(&r.listed) {
				runs++
				for key := first; key < end && runs > mostRuns; key++ {
					excess.Add(key)
				}
			}
		}
		if excess.Len() == 0 {
			return nil
		}
		reached, err := listedFrom(from, d, excess.All())
		if err != nil {
			return err
		}
		d.strike(&reached)
	}
}

// blank returns a docket of the same rounds that lists nothing.
func (d *docket) blank() *docket {
	b := &docket{spared: d.spared}
	for _, r := range d.rounds {
		b.rounds = append(b.rounds, &round{name: r.name, lastSerial: r.lastSerial})
	}
	return b
}

// A state is a snapshot or an update.
type state interface {
	Load(key pstore.Key, obj *pstore.Object) error
}

// readDocket returns an empty docket if the state has none that makes sense. Damage
// to it must not keep programs from the objects that are sound.
func readDocket(from state) (*docket, error) {
	var obj pstore.Object
	if err := from.Load(pstore.DocketKey, &obj); err != nil && !errors.Is(err, pstore.ErrAbsent) && !errors.Is(err, pstore.ErrDamaged) {
		return nil, err
	} else if d := decodeDocket(obj.Data); err == nil && d != nil {
		return d, nil
	}
	return &docket{rounds: []*round{{}}}, nil
}

// longestRun keeps a malformed docket from listing far more keys than it has bytes.
const longestRun = 1 << 12

// encode writes varints: spared, and for each round its name, its last serial, and
// its keys as runs. A run is a length and the gap before it, and a zero ends them.
func (d *docket) encode() *pstore.Object {
	data := binary.AppendUvarint(nil, uint64(d.spared))
	for _, r := range d.rounds {
		data = binary.AppendUvarint(binary.AppendUvarint(data, uint64(r.name)), r.lastSerial)
		var last pstore.Key
		for first, end := range runsOf(&r.listed) {
			data = binary.AppendUvarint(binary.AppendUvarint(data, uint64(end-first)), uint64(first-last))
			last = end
		}
		data = append(data, 0)
	}
	return &pstore.Object{Key: pstore.DocketKey, Data: data}
}

// runsOf yields the first key of each run of neighbours, and the key after its last.
func runsOf(keys *keyset.Set) iter.Seq2[pstore.Key, pstore.Key] {
	return func(yield func(first, end pstore.Key) bool) {
		var first, end pstore.Key
		for key := range keys.All() {
			if key != end || end-first == longestRun {
				if end > first && !yield(first, end) {
					return
				}
				first = key
			}
			end = key + 1
		}
		if end > first {
			yield(first, end)
		}
	}
}

// decodeDocket returns nil if the data is malformed.
func decodeDocket(data []byte) *docket {
	const keysEnd = 1 << 63
	sound := true
	next := func(most uint64) uint64 {
		v, n := binary.Uvarint(data)
		if n <= 0 || v > most {
			sound, data = false, nil
			return 0
		}
		data = data[n:]
		return v
	}
	d := &docket{spared: int64(next(math.MaxInt64))}
	for len(data) > 0 {
		r := &round{name: pstore.Sign(next(uint64(firstSpan - 1))), lastSerial: next(math.MaxInt64)}
		var key pstore.Key
		for length := next(longestRun); length > 0; length = next(longestRun) {
			key += pstore.Key(next(math.MaxInt64))
			if key > keysEnd-pstore.Key(length) {
				return nil
			}
			for ; length > 0; length-- {
				r.listed.Add(key)
				key++
			}
		}
		d.rounds = append(d.rounds, r)
	}
	if !sound || len(d.rounds) == 0 {
		return nil
	}
	return d
}

// attach returns the changes, which may be none, together with a docket's record.
func attach(changes pstore.Changes, record *pstore.Object) pstore.Changes {
	others := changes.Objects
	changes.Count, changes.Bytes = changes.Count+1, changes.Bytes+int64(len(record.Data))
	changes.Objects = func(yield func(*pstore.Object, error) bool) {
		due := true
		if others != nil {
			for obj, err := range others {
				if due && err == nil && obj.Key > pstore.DocketKey {
					if due = false; !yield(record, nil) {
						return
					}
				}
				if !yield(obj, err) {
					return
				}
			}
		}
		if due {
			yield(record, nil)
		}
	}
	return changes
}

// commitDocket commits a docket alone. It needs the lock, and gives it up. A store
// that is full still takes a short one, and so comes to be emptied bit by bit.
func commitDocket(s Store, d *docket) error {
	const fewRuns = 32
	for {
		err := s.Commit(attach(pstore.Changes{}, d.encode()))
		if !errors.Is(err, pstore.ErrFull) {
			return err
		}
		runs := d.runs()
		if runs <= fewRuns || !lockIfAlone(s) {
			return nil
		}
		if err := d.shorten(s, max(runs/2, fewRuns)); err != nil {
			s.Unlock()
			return err
		}
	}
}
