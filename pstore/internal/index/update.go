package index

import (
	"slices"

	"github.com/pvm/pvm/stable"
)

const (
	// Fewer entries than minEntries join the next node rather than make one.
	minEntries = 128
	// maxLoose bounds the entries that wait to be packed into nodes.
	maxLoose = 1 << 13
)

// An Update gives a key a place, or with page 0 takes it away.
type Update struct {
	Key  uint64
	Page stable.Page
	Slot uint8
}

// Apply makes the updates, which are in strictly ascending order of key, and
// writes each node that they touch once. After an error the Index is useless.
func (x *Index) Apply(updates []Update) error {
	if len(updates) == 0 {
		return nil
	}
	x.leaf, x.run = nil, Run{}
	level := int(x.Level)
	entries, err := x.dissolve(nil, x.Root, level, updates)
	for ; err == nil; level++ {
		switch {
		case len(entries) == 0:
			x.Root, x.Level = 0, 0
			return nil
		case len(entries) == 1 && level > 0:
			x.Root, x.Level = entries[0].Page, uint8(level-1)
			return nil
		}
		entries, err = x.pack(nil, entries, level)
	}
	return err
}

// dissolve frees a node and appends its entries, as updated, to out. Neighbours
// that are dissolved together are packed together, which both splits and merges.
func (x *Index) dissolve(out []Run, p stable.Page, level int, updates []Update) (_ []Run, err error) {
	var entries []Run
	if p != 0 {
		if entries, err = x.node(p, level); err != nil {
			return nil, err
		}
		x.forget(nodeID{p, int32(level)})
		x.Pages--
		if err := x.volume.Free(p); err != nil {
			return nil, err
		}
	}
	if level == 0 {
		return x.merge(out, entries, updates), nil
	}
	var loose []Run
	for i, child := range entries {
		n := 0
		for n < len(updates) && (i+1 == len(entries) || updates[n].Key < entries[i+1].Key) {
			n++
		}
		keep := n == 0 && (len(loose) == 0 || len(loose) >= minEntries)
		if keep || len(loose) > maxLoose {
			if out, err = x.pack(out, loose, level-1); err != nil {
				return nil, err
			}
			loose = loose[:0]
		}
		if keep {
			out = append(out, child)
		} else if loose, err = x.dissolve(loose, child.Page, level-1, updates[:n]); err != nil {
			return nil, err
		}
		updates = updates[n:]
	}
	return x.pack(out, loose, level-1)
}

// merge appends the runs of a leaf, as updated, to out.
func (x *Index) merge(out, runs []Run, updates []Update) []Run {
	var r Run // what is left of the run in hand
	for _, u := range updates {
		for r.End() <= u.Key {
			if out, r = appendRun(out, r), (Run{}); len(runs) == 0 {
				break
			}
			r, runs = runs[0], runs[1:]
		}
		if r.Count > 0 && r.Key <= u.Key {
			out = appendRun(out, Run{r.Key, r.Page, r.Slot, uint8(u.Key - r.Key)})
			r = r.From(u.Key + 1)
			x.Keys--
		}
		if u.Page != 0 {
			out = appendRun(out, Run{u.Key, u.Page, u.Slot, 1})
			x.Keys++
		}
	}
	return append(appendRun(out, r), runs...)
}

// appendRun appends r, or lengthens the last run if r continues it.
func appendRun(runs []Run, r Run) []Run {
	if r.Count == 0 {
		return runs
	}
	if len(runs) > 0 {
		if last := &runs[len(runs)-1]; last.End() == r.Key && last.Page == r.Page && last.Slot+last.Count == r.Slot {
			last.Count += r.Count
			return runs
		}
	}
	return append(runs, r)
}

// pack writes entries to as few nodes as hold them, evenly filled, and appends
// the entries for those nodes to parent.
func (x *Index) pack(parent, entries []Run, level int) ([]Run, error) {
	if len(entries) == 0 {
		return parent, nil
	}
	size := encodedSize(entries)
	share := size/(size/(capacity-2*maxEntrySize)+1) + maxEntrySize
	buf := make([]byte, 0, stable.PageSize)
	for len(entries) > 0 {
		data, n := encodeNode(buf, level, entries, share)
		p, err := x.volume.Allocate(1)
		if err == nil {
			err = x.volume.Write(p, data)
		}
		if err != nil {
			return nil, err
		}
		x.Pages++
		x.remember(nodeID{p, int32(level)}, slices.Clone(entries[:n]))
		parent = append(parent, Run{Key: entries[0].Key, Page: p, Count: 1})
		entries = entries[n:]
	}
	return parent, nil
}
