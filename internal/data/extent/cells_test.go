package extent

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// segment returns a stored string field of so many bytes in all.
func segment(size int, fill byte) []byte {
	for text := size - 1; ; text-- {
		if prefix := binary.AppendUvarint(nil, uint64(text+1)); len(prefix)+text == size {
			return append(prefix, bytes.Repeat([]byte{fill}, text)...)
		}
	}
}

func stringClass(fields ...string) *object.Shape {
	class := &types.Class{Name: "c"}
	for _, name := range fields {
		class.Fields = append(class.Fields, types.Field{Name: name, Type: types.String})
	}
	return object.NewShapes().Structure(class)
}

// holding returns extents whose only cells, under key 1, are the cutter's.
func holding(c *cutter) *Extents {
	d := &c.directory
	d.kinds, d.places, d.short = string(c.kindBytes), len(c.kindBytes), map[int][]byte{}
	var chunks [][]byte
	chunks, d.starts = c.finish()
	for i, data := range chunks {
		d.keys, d.short[i] = append(d.keys, 0), data
	}
	return &Extents{directories: map[pstore.Key]*directory{1: d}}
}

// TestWorkedCells has the examples of Scott's thesis that give each segment's offset
// and length. The thesis prints 89 where 7 + 81 is 88.
func TestWorkedCells(t *testing.T) {
	type span struct{ offset, length int }
	for name, example := range map[string]struct {
		columns string
		fields  []string
		rows    [][][]span // by row, object and column
		sizes   []int      // of the cells, column by column
	}{
		"one class, 3 by 2": {"v1|v2", []string{"v1", "v2"}, [][][]span{
			{{{0, 7}, {0, 21}}, {{7, 81}, {21, 66}}, {{88, 45}, {87, 34}}},
			{{{0, 19}, {0, 5}}, {{19, 22}, {5, 18}}},
			{{{0, 101}, {0, 434}}},
		}, []int{133, 41, 101, 121, 23, 434}},
		"the first of two classes":  {"v1", []string{"v1"}, [][][]span{{{{0, 26}}, {{26, 85}}}, {{{0, 67}}}}, []int{111, 67}},
		"the second of two classes": {"v1|v2", []string{"v1", "v2"}, [][][]span{{{{0, 99}, {0, 34}}, {{99, 81}, {34, 21}}}}, []int{180, 55}},
	} {
		shape, sizes := stringClass(example.fields...), make([]int, len(example.sizes))
		for h, row := range example.rows {
			c := newCutter(example.columns)
			var wholes [][]byte
			for i, spans := range row {
				var whole []byte
				for v, s := range spans {
					whole = append(whole, segment(s.length, byte('a'+2*i+v))...)
				}
				wholes = append(wholes, whole)
				new(Extents).cut(c, shape, &pstore.Object{Data: whole}, false)
			}
			x := holding(c)
			for i, spans := range row {
				for v, want := range spans {
					cell := x.chunkOf(&c.directory, v, i)
					got := span{int(binary.LittleEndian.Uint16(cell.data[offsetSize*i:])), len(cell.segment(i))}
					if sizes[v*len(example.rows)+h] = len(cell.data) - offsetSize*len(row); got != want {
						t.Errorf("%s: row %d, object %d, column %d is at %v, want %v", name, h, i, v, got, want)
					}
				}
				if got := x.Assemble(1, i, shape); !bytes.Equal(got, wholes[i]) {
					t.Errorf("%s: assembled %q from %q", name, got, wholes[i])
				}
			}
		}
		if !slices.Equal(sizes, example.sizes) {
			t.Errorf("%s: the cells have sizes %v, want %v", name, sizes, example.sizes)
		}
	}
}

// FuzzCells requires that whatever is cut comes back the same, and that any chunk
// gives data or a fault.
func FuzzCells(f *testing.F) {
	f.Add("a|b", append(segment(5, 'x'), segment(200, 'y')...), []byte{0, 0, 1})
	f.Add("b, a", []byte{1, 0}, []byte{9, 9})
	f.Add("a||a", []byte{0xff}, []byte{})
	shape := stringClass("a", "b")
	f.Fuzz(func(t *testing.T, columns string, data, junk []byte) {
		_ = fault.Try(func() {
			c := newCutter(columns)
			for range 40 {
				new(Extents).cut(c, shape, &pstore.Object{Data: data}, false)
			}
			x := holding(c)
			var got []byte
			if err := fault.Try(func() { got = x.Assemble(1, 39, shape) }); err != nil || !bytes.Equal(got, data) {
				t.Fatalf("assembled %q from %q, error: %v", got, data, err)
			}
			c.short[0] = junk
			x.Assemble(1, 0, shape)
		})
	})
}
