package heap

import (
	"io"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/arena"
	"github.com/pvm/pvm/internal/memory/object"
)

// pieceSize is how much of a long text may be in memory twice.
const pieceSize = 4 << 20

// ReadString returns a string with all that r gives, or throws a fault as soon as
// that is too long. A long text waits in pieces outside Go's heap, each of which goes
// back to the system as it is copied.
func (h *Heap) ReadString(r io.Reader) (object.Word, error) {
	first, err := io.ReadAll(io.LimitReader(r, pieceSize/4))
	if err != nil {
		return object.Nil, err
	} else if len(first) < pieceSize/4 {
		return h.String(object.Borrow(first)), nil
	}
	pieces, regions := [][]byte{first}, make([]arena.Region, 1)
	defer func() {
		for i := range regions {
			regions[i].Free()
		}
	}()
	size := len(first)
	for err == nil {
		region, refused := arena.Reserve(pieceSize)
		if regions = append(regions, region); refused != nil || !regions[len(pieces)].Open(region.Base+pieceSize) {
			fault.Throwf(fault.Heap, "out of memory: the system has no room for a text of more than %d MB", size>>20)
		}
		piece, n := region.Base.Bytes(pieceSize), 0
		for got := 0; n < pieceSize && err == nil; n += got {
			got, err = r.Read(piece[n:])
		}
		pieces, size = append(pieces, piece[:n]), size+n
		h.RequireRoom(size)
	}
	if err != io.EOF {
		return object.Nil, err
	}
	return h.joined(pieces, size, func(i int) { regions[i].Free() }), nil
}

// joined makes a long string of pieces, and calls copied as it finishes with each.
func (h *Heap) joined(pieces [][]byte, size int, copied func(i int)) object.Word {
	chars := 0
	for i, piece := range pieces {
		if chars += countChars(object.Borrow(piece)); i > 0 && len(piece) > 0 && !utf8.RuneStart(piece[0]) {
			chars -= charsMerged(object.Borrow(pieces[i-1]), object.Borrow(piece))
		}
	}
	var s object.Word
	var data []byte
	if extent := object.NewExtent(size, chars); extent.IsNarrow() {
		s, data = h.flat(anySpace, extent)
	} else {
		b := h.newBuffer(anySpace, size)
		*b.word(sizesWord) += object.Word(size)
		s, data = h.view(anySpace, b, extent), b.data().Bytes(size)
	}
	for i, piece := range pieces {
		data = data[copy(data, piece):]
		copied(i)
	}
	return s
}
