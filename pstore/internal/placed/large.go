package placed

import (
	"encoding/binary"
	"fmt"

	"github.com/pvm/pvm/stable"
)

// A body too large for a page lies in consecutive overflow pages, each the byte
// 'L', the object's key as a uint64, and a piece of the body. Its slot holds a
// stub: the size of the body and the first page as uvarints, and then the last
// piece if that is short, so that no page is left nearly empty.
const (
	overflowKind   = 'L'
	overflowHeader = 9
	pieceSize      = stable.PageSize - overflowHeader
	maxTail        = pieceSize * 3 / 4
)

type stub struct {
	size  int64
	first stable.Page
	tail  []byte
}

func (s stub) pages() int64 { return (s.size - int64(len(s.tail)) + pieceSize - 1) / pieceSize }

func (h *Heap) decodeStub(r record) (stub, error) {
	size, n := binary.Uvarint(r.contents)
	first, m := binary.Uvarint(r.contents[max(n, 0):])
	if n > 0 && m > 0 {
		// The file's size bounds the memory that a malformed stub can ask for.
		s, blocks := stub{int64(size), stable.Page(first), r.contents[n+m:]}, h.volume.Stats().Blocks
		if size/pieceSize <= uint64(blocks) && s.size > int64(len(s.tail)) {
			return s, nil
		}
	}
	return stub{}, fmt.Errorf("%w: a large object is malformed, or longer than the file", stable.ErrDamaged)
}

// writeLarge writes the body head+rest, and appends its stub to out.
func (h *Heap) writeLarge(out []byte, key uint64, head, rest []byte) ([]byte, error) {
	take := func(p []byte, n int) []byte {
		a := min(n, len(head))
		b := min(n-a, len(rest))
		p = append(append(p, head[:a]...), rest[:b]...)
		head, rest = head[a:], rest[b:]
		return p
	}
	size := len(head) + len(rest)
	pages := (size + pieceSize - 1 - maxTail) / pieceSize
	first, err := h.volume.Allocate(pages)
	if err != nil {
		return nil, err
	}
	header := binary.LittleEndian.AppendUint64(append(make([]byte, 0, stable.PageSize), overflowKind), key)
	for i := range stable.Page(pages) {
		if err := h.volume.Write(first+i, take(header, pieceSize)); err != nil {
			return nil, err
		}
	}
	out = binary.AppendUvarint(out, uint64(size))
	out = binary.AppendUvarint(out, uint64(first))
	return take(out, maxTail), nil
}

// pieces calls visit with each piece of a record's body in turn, and the page
// that it has to itself if any, until visit returns false.
func (h *Heap) pieces(r record, visit func(piece []byte, overflow stable.Page) bool) error {
	if !r.large {
		visit(r.contents, 0)
		return nil
	}
	s, err := h.decodeStub(r)
	if err != nil {
		return err
	}
	h.tail = append(h.tail[:0], s.tail...) // reading other pages may evict the stub's
	for p, left := s.first, s.size-int64(len(s.tail)); left > 0; p, left = p+1, left-pieceSize {
		data, err := h.volume.ReadOnce(p)
		if err != nil {
			return err
		}
		if data[0] != overflowKind || binary.LittleEndian.Uint64(data[1:]) != r.key {
			return malformed(p)
		}
		if !visit(data[overflowHeader:][:min(left, pieceSize)], p) {
			return nil
		}
	}
	visit(h.tail, 0)
	return nil
}

// maxKept is the largest buffer that is kept from one large body to the next.
const maxKept = 1 << 20

// assemble returns the whole body of a large record.
func (h *Heap) assemble(r record) ([]byte, error) {
	s, err := h.decodeStub(r)
	if err != nil {
		return nil, err
	}
	whole := h.whole[:0]
	if int64(cap(whole)) < s.size {
		if whole = make([]byte, 0, s.size); s.size <= maxKept {
			h.whole = whole
		}
	}
	err = h.pieces(r, func(piece []byte, _ stable.Page) bool {
		whole = append(whole, piece...)
		return true
	})
	return whole, err
}

func (h *Heap) freeLarge(r record) error {
	s, err := h.decodeStub(r)
	for i := int64(0); err == nil && i < s.pages(); i++ {
		err = h.volume.Free(s.first + stable.Page(i))
	}
	return err
}
