package stdlib

import (
	"math"
	"strconv"

	"github.com/pvm/pvm/internal/code/schema"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/data/slots"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/stdlib/internal/csvrecord"
)

// writeObjects writes a list of structures, under a header of a class's field names. If
// the class is nil, it is that of the first. Stored objects may be of other versions of it.
func (l *Library) writeObjects(path, objects word, class *schema.Class) word {
	var text []byte
	if class != nil {
		text = l.headerOf(class)
	}
	var cells []string
	var shape *object.Shape // of the latest object
	var sources []int
	for i, obj := range l.Machine.Lists.Of(types.Pntr).Entries(objects) {
		if obj == object.Nil {
			fault.Throwf(fault.Nil, "element %d of the list is nil, which cannot be a row", i)
		}
		obj = l.heap.Read(obj)
		if own := l.heap.Spaces.Shapes.Of(obj); own != shape {
			if own.Kind != object.StructureKind {
				fault.Throwf(fault.Class, "a row is made from a structure, and element %d of the list is not one", i)
			} else if class == nil {
				class = schema.Describe(own.Class)
				text = l.headerOf(class)
			}
			shape, sources = own, sourcesOf(class, own.Class, i)
		}
		cells = cells[:0]
		for j, source := range sources {
			if field := &class.Fields[j]; source >= 0 {
				cells = append(cells, cellOf(slots.Field(l.heap, obj, shape, source), field, i))
			} else {
				cells = append(cells, defaultCell(field, i))
			}
		}
		text = l.appendRow(text, cells, i)
	}
	if object.Text(path) == "-" {
		out := l.stream(l.files.standard[standardOutput])
		out.WriteString(string(text))
		out.EndItem()
		return 0
	}
	return l.saveCSV(path, text)
}

func sourcesOf(class *schema.Class, own *types.Class, element word) []int {
	sources, matches := class.Sources(own)
	if !matches {
		fault.Throwf(fault.Class, "the rows must all match the class %s, but element %d of the list is of %s", class.Erased(), element, own)
	}
	return sources
}

func (l *Library) headerOf(class *schema.Class) []byte {
	if len(class.Fields) == 0 {
		fault.Throwf(fault.Argument, "a row is made of the fields of a structure, and %s has none", class.Name)
	}
	var names []string
	for _, field := range class.Fields {
		if !field.Type.IsKey() {
			fault.Throwf(fault.Argument, "the field %s is of type %.100s, but a cell can be only a string, an int, a real or a bool", field.Name, field.Type)
		}
		names = append(names, field.Name)
	}
	return l.appendRow(nil, names, 0)
}

func defaultCell(field *schema.Field, element word) string {
	if field.Type == types.String {
		return string(field.Default.Text)
	}
	return cellOf(word(field.Default.Bits), field, element)
}

func cellOf(value word, field *schema.Field, element word) string {
	switch field.Type {
	case types.String:
		return object.Text(value)
	case types.Int:
		return strconv.FormatInt(int64(value), 10)
	case types.Bool:
		return strconv.FormatBool(value != 0)
	}
	x := value.Real()
	if math.IsNaN(x) || math.IsInf(x, 0) {
		fault.Throwf(fault.Argument, "the field %s of element %d is %s, which a cell cannot hold", field.Name, element, show.AppendReal(nil, x))
	}
	return string(csvrecord.AppendReal(nil, x))
}
