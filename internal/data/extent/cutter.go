package extent

import (
	"encoding/binary"
	"slices"

	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A cutter makes the cells of one piece.
type cutter struct {
	directory
	kindBytes []byte
	bytes     int
	groups    []cutCell
}

// A cutCell is a cell's segments, and where the segment of each place ends.
type cutCell struct {
	data []byte
	ends []int
}

func newCutter(columns string) *cutter {
	_, rest := parseColumns(columns)
	return &cutter{directory: directory{columns: columns}, groups: make([]cutCell, rest+1)}
}

// cut adds a structure's data at the next place. It reports false, and adds
// nothing, if the piece has too many classes or bytes.
func (x *Extents) cut(c *cutter, shape *object.Shape, record *pstore.Object, hasRefs bool) bool {
	if c.bytes += len(record.Data) + offsetSize*len(c.groups); c.bytes > maxBytes {
		return false
	}
	class := slices.Index(c.shapes, shape)
	if class < 0 {
		if class = len(c.shapes); class == maxClasses {
			return false
		}
		c.shapes = append(c.shapes, shape)
	}
	data := record.Data
	for i, group := range x.planFor(&c.directory, shape).groups {
		n := span(shape.Slots[i].Form, data)
		c.groups[group].data, data = append(c.groups[group].data, data[:n]...), data[n:]
	}
	sound(len(data) == 0, "has a member that does not fit its class")
	c.endPlace(byte(2*class) + byte(object.FromBool(hasRefs)))
	return true
}

func (c *cutter) endPlace(kind byte) {
	c.kindBytes = append(c.kindBytes, kind)
	for i := range c.groups {
		c.groups[i].ends = append(c.groups[i].ends, len(c.groups[i].data))
	}
}

// chunks yields the first place of each of a cell's chunks, and its contents.
func (c cutCell) chunks(yield func(first int, data []byte) bool) {
	for first, from := 0, 0; first < len(c.ends); {
		end := first + 1
		for end < len(c.ends) && offsetSize*(end+1-first)+c.ends[end]-from <= chunkBytes {
			end++
		}
		data := make([]byte, offsetSize, offsetSize*(end-first)+c.ends[end-1]-from)
		for _, next := range c.ends[first : end-1] {
			data = binary.LittleEndian.AppendUint16(data, uint16(next-from))
		}
		if !yield(first, append(data, c.data[from:c.ends[end-1]]...)) {
			return
		}
		first, from = end, c.ends[end-1]
	}
}

// finish returns the chunks of all the cells, and what belongs in startsSlot.
func (c *cutter) finish() (chunks [][]byte, starts []word) {
	for group, cell := range c.groups {
		for first, data := range cell.chunks {
			chunks, starts = append(chunks, data), append(starts, word(group*Capacity+first))
		}
	}
	starts = append(starts, word(len(c.groups)*Capacity))
	return chunks, starts
}

// build makes the cells as the draft of the piece that load gives. It collects.
func (x *Extents) build(c *cutter, load func() word) {
	h := x.heap
	chunks, starts := c.finish()
	var classes []string
	for _, shape := range c.shapes {
		classes = append(classes, shape.Text)
	}
	kinds := c.kindBytes
	for len(kinds) > 1 && kinds[len(kinds)-1] == kinds[len(kinds)-2] {
		kinds = kinds[:len(kinds)-1]
	}
	cells, index := h.Make(x.cells), h.Vector(h.Spaces.Shapes.Container("*int"), 0, len(starts), 0)
	copy(object.Elements(index), starts)
	for slot, value := range [...]word{
		ownerSlot: load(), chunksSlot: h.Strings("*string", make([]string, len(chunks))), startsSlot: index,
		classesSlot: h.Strings("*string", classes), kindsSlot: h.String(string(kinds)), groupsSlot: h.String(c.columns),
	} {
		h.Store(cells, slot, value)
	}
	*cells.Slot(placesSlot) = word(len(c.kindBytes))
	h.Store(load(), draftSlot, cells)
	for i, data := range chunks {
		x.relieve()
		h.Store(h.Load(h.Load(load(), draftSlot), chunksSlot), i, h.String(object.Borrow(data)))
	}
}
