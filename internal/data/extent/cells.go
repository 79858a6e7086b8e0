package extent

import (
	"encoding/binary"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A piece has a cell for each column group. A member's segment of a cell is its
// fields of that group, in the order and the form in which the heap stores them;
// its refs stay in its ticket, so the store's collector needs no knowledge of cells.
//
// A cell is cut into chunks that fit a page. A chunk is a string: for each of a run
// of places the offset of its segment, in two bytes, and then the segments.
//
// The slots of the object that lists a piece's cells, which never changes:
const (
	ownerSlot   = iota // the piece
	chunksSlot         // by group, and then by place
	startsSlot         // for each chunk, its group times Capacity plus its first place; and where the last ends
	classesSlot        // the descriptions of the members' classes
	kindsSlot          // for each place, twice the index of its class, plus one if it has refs; the last repeats
	groupsSlot         // the columns
	placesSlot         // how many places the cells cover
	cellsSlots
)

const (
	chunkBytes = 3900
	offsetSize = 2
	maxClasses = 128 // in one piece; members of any more stay whole
	maxColumns = 255
	// maxBytes of one piece make so few chunks that their vector is never paged.
	maxBytes  = 7_000_000
	maxCached = 2048

	badCell = "has a malformed cell"
)

// parseColumns returns the group of each field that is named, and the group of
// those that are not, which is the last.
func parseColumns(columns string) (groups map[string]int, rest int) {
	groups = map[string]int{}
	if strings.TrimSpace(columns) == "" {
		return groups, 0
	}
	for group := range strings.SplitSeq(columns, "|") {
		for field := range strings.SplitSeq(group, ",") {
			field = strings.TrimSpace(field)
			if !types.IsName(field) {
				fault.Throwf(fault.Argument, `%.80q is not a list of columns like "age|name,bio": %.40q is not a field's name`, columns, field)
			} else if _, twice := groups[field]; twice {
				fault.Throwf(fault.Argument, "the columns %.80q name the field %.40q twice", columns, field)
			}
			groups[field] = rest
		}
		if rest++; rest > maxColumns {
			fault.Throwf(fault.Argument, "an extent may have at most %d column groups", maxColumns)
		}
	}
	return groups, rest
}

// A plan says how the structures of one class are cut.
type plan struct {
	groups   []int // by slot, without the spare one of a class that has no fields
	used     []int // the groups that have data
	pointers int   // the slots that are always refs
}

type planName struct {
	columns string
	shape   *object.Shape
}

func (x *Extents) planFor(d *directory, shape *object.Shape) *plan {
	name := planName{d.columns, shape}
	if p := x.plans[name]; p != nil {
		return p
	}
	named, rest := parseColumns(d.columns)
	p := &plan{groups: make([]int, len(shape.Places))}
	for i, f := range shape.Class.Fields {
		group, ok := named[f.Name]
		if !ok {
			group = rest
		}
		if p.groups[shape.Places[i]] = group; shape.Slots[shape.Places[i]].Form == object.PointerForm {
			p.pointers++
		} else if !slices.Contains(p.used, group) {
			p.used = append(p.used, group)
		}
	}
	if x.plans == nil || len(x.plans) == maxCached {
		x.plans = map[planName]*plan{}
	}
	x.plans[name] = p
	return p
}

// span returns the length of the stored field at the start of data.
func span(form object.Form, data []byte) (n int) {
	switch form {
	case object.PointerForm:
		return 0
	case object.RealForm:
		n = 8
	case object.BoolForm:
		n = 1
	default:
		var v uint64
		if v, n = binary.Uvarint(data); form == object.StringForm && n > 0 && v > 0 {
			n += int(min(v-1, uint64(len(data))))
		}
	}
	sound(0 < n && n <= len(data), badCell)
	return n
}

// A directory is a list of cells, read into Go's memory. Chunks are read past the
// heap too: they never change, so they need no place in a transaction's read set.
type directory struct {
	columns, kinds string
	shapes         []*object.Shape
	places         int
	starts         []word
	keys           []pstore.Key // of the chunks, or 0 for those in short
	short          map[int][]byte
}

func (x *Extents) fetchCells(key pstore.Key) word {
	sound(key != 0, "has cells that are not stored")
	cells := x.heap.Fetch(key, types.Pntr)
	sound(is(cells, x.cells), "has something else in place of its cells")
	return cells
}

func (x *Extents) directory(key pstore.Key) *directory {
	if d := x.directories[key]; d != nil {
		return d
	}
	h, cells := x.heap, x.fetchCells(key)
	text := func(obj word, i int) string { return strings.Clone(object.Text(h.Load(obj, i))) }
	chunks, starts, classes := h.Load(cells, chunksSlot), h.Load(cells, startsSlot), h.Load(cells, classesSlot)
	sound(chunks != object.Nil && starts != object.Nil && classes != object.Nil, badCell)
	d := &directory{
		columns: text(cells, groupsSlot), kinds: text(cells, kindsSlot), places: int(*cells.Slot(placesSlot)),
		starts: slices.Clone(object.Elements(h.Read(starts))), short: map[int][]byte{},
	}
	for i, pointer := range object.Elements(h.Read(chunks)) {
		if d.keys = append(d.keys, keyOf(pointer)); d.keys[i] == 0 {
			d.short[i] = []byte(object.Text(pointer))
		}
	}
	for i := range object.Elements(classes) {
		class, err := types.ParseClass(text(classes, i))
		sound(err == nil, badCell)
		d.shapes = append(d.shapes, h.Spaces.Shapes.Structure(class))
	}
	sound(len(d.starts) == len(d.keys)+1 && slices.IsSorted(d.starts) && d.starts[0] >= 0 && d.kinds != "" && d.places <= Capacity, badCell)
	sound(fault.Try(func() { parseColumns(d.columns) }) == nil, badCell)
	if x.directories == nil || len(x.directories) == maxCached {
		x.directories = map[pstore.Key]*directory{}
	}
	x.directories[key] = d
	return d
}

// kind returns the shape of the member at a place, and whether it has a ref that is not nil.
func (d *directory) kind(place int) (shape *object.Shape, hasRefs bool) {
	kind := d.kindAt(place)
	sound(place < d.places && kind/2 < len(d.shapes), badCell)
	return d.shapes[kind/2], kind%2 != 0
}

func (d *directory) kindAt(place int) int { return int(d.kinds[min(place, len(d.kinds)-1)]) }

// A chunk holds the segments of the places from first up to end.
type chunk struct {
	first, end int
	data       []byte
}

// chunkOf returns the chunk with a segment. It is valid until the next read.
func (x *Extents) chunkOf(d *directory, group, place int) chunk {
	base := word(group * Capacity)
	i, _ := slices.BinarySearch(d.starts, base+word(place)+1)
	sound(0 < i && i < len(d.starts) && d.starts[i-1] >= base, badCell)
	c := chunk{int(d.starts[i-1] - base), int(min(d.starts[i]-base, word(d.places))), d.short[i-1]}
	if key := d.keys[i-1]; key != 0 {
		fault.Check(x.heap.Source.Load(key, &x.record))
		c.data = x.record.Data
	}
	sound(place < c.end && offsetSize*(c.end-c.first) <= len(c.data), badCell)
	return c
}

func (c *chunk) segment(place int) []byte {
	offsets, body := c.data[offsetSize*(place-c.first):], c.data[offsetSize*(c.end-c.first):]
	from, to := int(binary.LittleEndian.Uint16(offsets)), len(body)
	if place+1 < c.end {
		to = int(binary.LittleEndian.Uint16(offsets[offsetSize:]))
	}
	sound(from <= to && to <= len(body), badCell)
	return body[from:to]
}

// Assemble is for the heap. It reads one chunk of each of the member's column groups.
func (x *Extents) Assemble(cells pstore.Key, place int, shape *object.Shape) []byte {
	d := x.directory(cells)
	listed, _ := d.kind(place)
	sound(listed == shape, "has cells of another class than their member")
	p := x.planFor(d, shape)
	if x.segments == nil {
		x.segments = make([][]byte, maxColumns+1)
	}
	var read [maxColumns + 1]int32
	for _, group := range p.used {
		c := x.chunkOf(d, group, place)
		x.segments[group] = append(x.segments[group][:0], c.segment(place)...)
	}
	x.data = x.data[:0]
	for i, group := range p.groups {
		rest := x.segments[group][read[group]:]
		n := span(shape.Slots[i].Form, rest)
		x.data = append(x.data, rest[:n]...)
		read[group] += int32(n)
	}
	for _, group := range p.used {
		sound(int(read[group]) == len(x.segments[group]), badCell)
	}
	return x.data
}

// Vacate is for the heap. It marks a place as overflow.
func (x *Extents) Vacate(cells pstore.Key, place int) {
	// Only a salvage leaves cells without a piece.
	if piece := x.heap.Load(x.fetchCells(cells), ownerSlot); piece != object.Nil {
		sound(is(piece, x.piece) && place < Capacity, badCell)
		x.mark(x.heap.Read(piece), overflowSlot, place, true)
	}
}
