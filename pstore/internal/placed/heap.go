// Package placed keeps the objects that have been installed in pages.
//
// Invariant: an object page is never rewritten. A changed object goes to a new
// page, with others that changed, and leaves its neighbours where they are; a
// slot is live only if the indirection table points to it. A page is freed when
// less than half of it is live, after what is live has been moved.
package placed

import (
	"fmt"

	"github.com/pvm/pvm/pstore/internal/body"
	"github.com/pvm/pvm/pstore/internal/index"
	"github.com/pvm/pvm/stable"
)

// State is what must be stored to find a heap again. The zero State is empty.
type State struct {
	Index index.State
	// Tails are the pages filled last, which may be nearly empty.
	Tails [streams]stable.Page
}

// A Heap is the objects in the pages of a volume.
type Heap struct {
	Index  *index.Index
	volume *stable.Volume
	tails  [streams]stable.Page

	whole, tail, carried []byte // buffers for large bodies
	refs                 []uint64
}

// Open returns the heap that s describes. It reads nothing yet.
func Open(v *stable.Volume, s State, indexCacheSize int64) *Heap {
	return &Heap{Index: index.Open(v, s.Index, indexCacheSize), volume: v, tails: s.Tails}
}

// State describes the heap as it is now.
func (h *Heap) State() State { return State{h.Index.State, h.tails} }

func (h *Heap) find(key uint64) (r record, found bool, err error) {
	p, slot, err := h.Index.Lookup(key)
	if p == 0 {
		return r, false, err
	}
	r, err = h.recordAt(key, p, slot)
	return r, err == nil, err
}

func (h *Heap) recordAt(key uint64, p stable.Page, slot uint8) (record, error) {
	data, err := h.volume.Read(p)
	if err != nil {
		return record{}, err
	}
	r, ok := page(data).record(int(slot))
	if !ok || r.key != key {
		return record{}, fmt.Errorf("%w: page %d does not hold what the indirection table says", stable.ErrDamaged, p)
	}
	return r, nil
}

// Body returns the body of an object, valid until the next use of the volume.
func (h *Heap) Body(key uint64) (_ []byte, found bool, err error) {
	r, found, err := h.find(key)
	if !r.large {
		return r.contents, found, err
	}
	whole, err := h.assemble(r)
	return whole, err == nil, err
}

// Refs calls visit with each ref of an object but nil, holding only a page of
// them at a time. visit must not use the volume.
func (h *Heap) Refs(key uint64, visit func(uint64)) (found bool, err error) {
	r, found, err := h.find(key)
	if !found {
		return false, err
	}
	return true, h.scan(r, visit, nil)
}

// scan decodes a record's refs. If overflow is not nil it goes on to read the
// data too, and calls overflow with each overflow page.
func (h *Heap) scan(r record, visit func(uint64), overflow func(stable.Page)) error {
	var d body.Decoder[uint64]
	var bad error
	started := false
	err := h.pieces(r, func(piece []byte, p stable.Page) bool {
		if overflow != nil && p != 0 {
			overflow(p)
		}
		switch {
		case !started:
			started = true
			if d, piece, bad = body.NewDecoder(r.key, piece); bad != nil {
				return false
			}
		case d.Done():
			return true
		default:
			piece = append(h.carried, piece...)
		}
		if h.refs, piece, bad = d.Next(h.refs[:0], piece); bad != nil {
			return false
		}
		for _, ref := range h.refs {
			if ref != 0 {
				visit(ref)
			}
		}
		if d.Done() {
			return overflow != nil
		}
		h.carried = append(h.carried[:0], piece...) // a ref may straddle two pieces
		return true
	})
	if err == nil && (bad != nil || !d.Done()) {
		err = fmt.Errorf("%w: %w", stable.ErrDamaged, body.ErrMalformed)
	}
	return err
}

// Verify reads the whole of the object in a slot, and calls overflow with each
// of its overflow pages.
func (h *Heap) Verify(key uint64, p stable.Page, slot uint8, overflow func(stable.Page)) error {
	r, err := h.recordAt(key, p, slot)
	if err != nil {
		return err
	}
	return h.scan(r, func(uint64) {}, overflow)
}

// Generation returns the generation at which p was written, if it is a readable
// object page.
func (h *Heap) Generation(p stable.Page) (generation uint64, ok bool) {
	data, err := h.volume.ReadOnce(p)
	if err != nil || page(data).slots() == 0 {
		return 0, false
	}
	return page(data).generation(), true
}

// Copies calls visit with the key in each slot of an object page, live or not,
// and a function that reads the body there.
func (h *Heap) Copies(p stable.Page, visit func(key uint64, read func() ([]byte, error))) error {
	records, err := h.readRecords(nil, new([stable.PageSize]byte), p)
	for _, r := range records {
		visit(r.key, func() ([]byte, error) {
			if r.large {
				return h.assemble(r)
			}
			return r.contents, nil
		})
	}
	return err
}

// readRecords copies an object page to buf, and appends its records to records.
func (h *Heap) readRecords(records []record, buf *[stable.PageSize]byte, p stable.Page) ([]record, error) {
	data, err := h.volume.ReadOnce(p)
	if err != nil {
		return nil, err
	}
	copy(buf[:], data)
	for slot := range max(1, page(buf[:]).slots()) {
		r, ok := page(buf[:]).record(slot)
		if !ok {
			return nil, malformed(p)
		}
		records = append(records, r)
	}
	return records, nil
}
