package placed

import (
	"cmp"
	"maps"
	"slices"

	"github.com/pvm/pvm/pstore/internal/index"
	"github.com/pvm/pvm/stable"
)

// An object that has changed is likely to change again, so it is kept apart
// from those that are new or have outlived their neighbours.
type stream int

const (
	cold stream = iota
	hot
	streams
)

// A batch is the updates that wait for the indirection table. It bounds the
// memory of an installation, and ends at so many keys or vacated pages.
const (
	batchKeys  = 1 << 15
	batchPages = 1 << 13
)

// An Installer changes a heap. After an error the volume must be aborted, and
// the heap opened anew.
type Installer struct {
	// Frugal leaves pages that are mostly dead as they are, to need fewer blocks.
	Frugal bool

	heap       *Heap
	generation uint64
	open       [streams]pageBuilder
	updates    []index.Update
	vacated    map[stable.Page]slotSet // by this batch, unknown yet to the table

	contents []byte
	records  []record
	buf      [stable.PageSize]byte
}

type slotSet [(index.MaxSlots + 63) / 64]uint64

func (s *slotSet) add(slot uint8)    { s[slot/64] |= 1 << (slot % 64) }
func (s *slotSet) has(slot int) bool { return s[slot/64]&(1<<(slot%64)) != 0 }

// Install begins the changes that bring the heap to the given generation. Each
// key may be put or deleted once, in ascending order.
func (h *Heap) Install(generation uint64) *Installer {
	return &Installer{heap: h, generation: generation, vacated: map[stable.Page]slotSet{}}
}

// Put stores the object whose body is head followed by rest.
func (in *Installer) Put(key uint64, head, rest []byte) error {
	existed, err := in.vacate(key)
	if err != nil {
		return err
	}
	large := len(head)+len(rest) > maxContents
	if !large {
		in.contents = append(append(in.contents[:0], head...), rest...)
	} else if in.contents, err = in.heap.writeLarge(in.contents[:0], key, head, rest); err != nil {
		return err
	}
	s := cold
	if existed {
		s = hot
	}
	return in.place(s, record{key, in.contents, large})
}

// Delete removes an object, if there is one.
func (in *Installer) Delete(key uint64) error {
	existed, err := in.vacate(key)
	if existed {
		in.updates = append(in.updates, index.Update{Key: key})
	}
	return err
}

// vacate notes that the slot that holds key, if any, is no longer live.
func (in *Installer) vacate(key uint64) (existed bool, err error) {
	if len(in.updates) >= batchKeys || len(in.vacated) >= batchPages {
		if err := in.Flush(); err != nil {
			return false, err
		}
	}
	p, slot, err := in.heap.Index.Lookup(key)
	if p == 0 {
		return false, err
	}
	slots := in.vacated[p]
	slots.add(slot)
	in.vacated[p] = slots
	return true, nil
}

func (in *Installer) place(s stream, r record) error {
	b := &in.open[s]
	slot, ok := b.add(r)
	if !ok {
		if err := in.closePage(s); err != nil {
			return err
		}
		p, err := in.heap.volume.Allocate(1)
		if err != nil {
			return err
		}
		b.open(p, r.key, in.generation)
		slot, _ = b.add(r)
	}
	in.updates = append(in.updates, index.Update{Key: r.key, Page: b.number, Slot: slot})
	return nil
}

func (in *Installer) closePage(s stream) error {
	b := &in.open[s]
	if b.number == 0 {
		return nil
	}
	p := b.number
	b.number = 0
	return in.heap.volume.Write(p, b.data[:])
}

// Flush completes the changes so far. It must be the last call.
func (in *Installer) Flush() error {
	return in.settle(slices.Sorted(maps.Keys(in.vacated)), halfEmpty)
}

// Compact empties those of the pages, all different, that are not nearly full,
// in the order given. It is for an Installer that does nothing else.
func (in *Installer) Compact(pages []stable.Page) error {
	for _, p := range pages {
		in.vacated[p] = slotSet{}
	}
	return in.settle(pages, wasteful)
}

// A usage is how much of a page its live and its dead slots take.
type usage struct{ live, dead, liveSlots int }

func halfEmpty(u usage) bool { return u.live < capacity/2 && u.liveSlots < index.MaxSlots/2 }
func wasteful(u usage) bool  { return u.dead > capacity/16 || halfEmpty(u) }

// settle reviews the vacated pages and the tails, and ends the batch.
func (in *Installer) settle(pages []stable.Page, worthMoving func(usage) bool) error {
	h := in.heap
	for _, p := range h.tails {
		if _, listed := in.vacated[p]; p != 0 && !listed {
			pages = append(slices.Clip(pages), p)
		}
	}
	changed := len(in.updates)
	for _, p := range pages {
		if err := in.review(p, worthMoving); err != nil {
			return err
		}
	}
	for s := range streams {
		h.tails[s] = in.open[s].number
		if err := in.closePage(s); err != nil {
			return err
		}
	}
	sortTail(in.updates, changed)
	err := h.Index.Apply(in.updates)
	in.updates = in.updates[:0]
	clear(in.vacated)
	return err
}

// sortTail sorts updates, of which the first n are in order already.
func sortTail(updates []index.Update, n int) {
	tail := slices.Clone(updates[n:])
	slices.SortFunc(tail, func(a, b index.Update) int { return cmp.Compare(a.Key, b.Key) })
	for t := len(tail); t > 0; {
		if n > 0 && updates[n-1].Key > tail[t-1].Key {
			updates[n+t-1] = updates[n-1]
			n--
		} else {
			updates[n+t-1] = tail[t-1]
			t--
		}
	}
}

// review frees the overflow pages of the slots just vacated in p, and p itself
// if nothing in it is live or what is live is worth moving.
func (in *Installer) review(p stable.Page, worthMoving func(usage) bool) (err error) {
	h := in.heap
	if in.records, err = h.readRecords(in.records[:0], &in.buf, p); err != nil {
		return err
	}
	vacated, live := in.vacated[p], in.records[:0]
	var u usage
	for slot, r := range in.records {
		var at stable.Page
		var atSlot uint8
		if !vacated.has(slot) {
			at, atSlot, err = h.Index.Lookup(r.key)
		} else if r.large {
			err = h.freeLarge(r)
		}
		if err != nil {
			return err
		}
		if at == p && int(atSlot) == slot {
			live = append(live, r)
			u.live, u.liveSlots = u.live+r.size(), u.liveSlots+1
		} else {
			u.dead += r.size()
		}
	}
	if len(live) > 0 && (in.Frugal || !worthMoving(u)) {
		return nil
	}
	for _, r := range live {
		if err := in.place(cold, r); err != nil {
			return err
		}
	}
	return h.volume.Free(p)
}
