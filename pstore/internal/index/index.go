// Package index is the indirection table, which maps each key to the page and
// slot that hold its object.
//
// It is a B+ tree of runs: consecutive keys in consecutive slots share an
// entry. So a page of new objects costs about five bytes, an object that has
// moved about ten, and a dead key nothing. An entry of an inner node is a run
// of one, giving a child's page and its lowest key.
package index

import (
	"fmt"

	"github.com/pvm/pvm/stable"
)

const (
	// End is above every key.
	End uint64 = 1 << 63
	// MaxSlots is the most objects that a page can hold.
	MaxSlots = 255

	runSize = 16 // in memory
)

// A Run says that Count keys from Key on lie in Page from Slot on.
type Run struct {
	Key         uint64
	Page        stable.Page
	Slot, Count uint8
}

// End returns the key after the last.
func (r Run) End() uint64 { return r.Key + uint64(r.Count) }

// From returns the part of r from key on.
func (r Run) From(key uint64) Run {
	skip := uint8(key - r.Key)
	return Run{key, r.Page, r.Slot + skip, r.Count - skip}
}

// State is what must be stored to find an index again. The zero State is empty.
type State struct {
	Root  stable.Page
	Level uint8 // of the root
	Pages uint32
	Keys  int64
}

// An Index is an indirection table in a volume.
type Index struct {
	State
	volume *stable.Volume

	nodes             map[nodeID][]Run
	cached, maxCached int // entries in nodes

	// The last lookup's leaf and run, since the next is likely to be near it.
	leaf []Run
	run  Run
}

// Open returns the index that s describes, which caches cacheSize bytes.
func Open(v *stable.Volume, s State, cacheSize int64) *Index {
	return &Index{State: s, volume: v, nodes: map[nodeID][]Run{}, maxCached: int(cacheSize / runSize)}
}

// upTo returns the number of entries that start at or before key.
func upTo(entries []Run, key uint64) int {
	low, high := 0, len(entries)
	for low < high {
		if mid := int(uint(low+high) / 2); entries[mid].Key <= key {
			low = mid + 1
		} else {
			high = mid
		}
	}
	return low
}

// Lookup returns the place of key, or page 0 if it has none.
func (x *Index) Lookup(key uint64) (page stable.Page, slot uint8, err error) {
	if key-x.run.Key >= uint64(x.run.Count) {
		if n := len(x.leaf); n == 0 || key < x.leaf[0].Key || key >= x.leaf[n-1].End() {
			if x.leaf, _, err = x.findLeaf(key); err != nil {
				return 0, 0, err
			}
		}
		i := upTo(x.leaf, key)
		if i == 0 || key >= x.leaf[i-1].End() {
			return 0, 0, nil
		}
		x.run = x.leaf[i-1]
	}
	return x.run.Page, x.run.From(key).Slot, nil
}

// findLeaf returns the leaf where key belongs, and the first key of the next.
func (x *Index) findLeaf(key uint64) (leaf []Run, next uint64, err error) {
	if x.Root == 0 {
		return nil, End, nil
	}
	p, next, err := x.descend(key, 0)
	if err == nil {
		leaf, err = x.node(p, 0)
	}
	return leaf, next, err
}

// descend returns the node of a level where key belongs, and the first key of the next.
func (x *Index) descend(key uint64, to int) (p stable.Page, next uint64, err error) {
	p, next = x.Root, End
	for level := int(x.Level); level > to; level-- {
		entries, err := x.node(p, level)
		if err != nil {
			return 0, next, err
		}
		i := max(upTo(entries, key), 1)
		if i < len(entries) {
			next = min(next, entries[i].Key)
		}
		p = entries[i-1].Page
	}
	return p, next, nil
}

// SkipShared returns the first key, from the given one on, that belongs in
// different leaves of two indexes in views of one volume; or End. A node that is
// in one block in both has the same objects beneath it, since to change or move
// one is to rewrite its path.
func SkipShared(a, b *Index, key uint64) (uint64, error) {
	top := int(min(a.Level, b.Level))
	for level := top; level >= 0 && key < End && a.Root != 0 && b.Root != 0; {
		p, nextA, err := a.descend(key, level)
		if err != nil {
			return 0, err
		}
		q, nextB, err := b.descend(key, level)
		same := p == q
		if same && err == nil {
			same, err = a.volume.Shares(b.volume, p)
		}
		if err != nil {
			return 0, err
		}
		if level--; same {
			key, level = min(nextA, nextB), top
		}
	}
	return key, nil
}

// Runs returns the runs from key up to next, which is where to ask again unless
// it is End. After an error, the keys up to next are the ones affected.
func (x *Index) Runs(key uint64) (runs []Run, next uint64, err error) {
	leaf, next, err := x.findLeaf(key)
	for _, r := range leaf {
		if r.End() > key {
			runs = append(runs, r.From(max(key, r.Key)))
		}
	}
	return runs, next, err
}

// Walk reads the whole tree from the volume, in order of key. It calls node with
// each page before it reads it, and passes over the page if told to. It calls
// lost for each range of keys whose part of the tree is unreadable or in disorder.
func (x *Index) Walk(node func(stable.Page) bool, run func(Run), lost func(first, end uint64, err error)) {
	x = Open(x.volume, x.State, 0)
	var walk func(p stable.Page, level int, first, end uint64)
	walk = func(p stable.Page, level int, first, end uint64) {
		if !node(p) {
			return
		}
		entries, err := x.node(p, level)
		if err == nil && (entries[0].Key < first || entries[len(entries)-1].End() > end) {
			err = fmt.Errorf("%w: page %d of the indirection table is out of order", stable.ErrDamaged, p)
		}
		if err != nil {
			lost(first, end, err)
			return
		}
		for i, r := range entries {
			switch {
			case level == 0:
				run(r)
			case i+1 < len(entries):
				walk(r.Page, level-1, r.Key, entries[i+1].Key)
			default:
				walk(r.Page, level-1, r.Key, end)
			}
		}
	}
	if x.Root != 0 {
		walk(x.Root, int(x.Level), 0, End)
	}
}
