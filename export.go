package pvm

import (
	"reflect"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

var (
	objectType = reflect.TypeFor[*Object]()
	anyType    = reflect.TypeFor[any]()
	plainTypes = map[types.Type]reflect.Type{
		types.Int: reflect.TypeFor[int64](), types.Pixel: reflect.TypeFor[int64](), types.Real: reflect.TypeFor[float64](),
		types.Bool: reflect.TypeFor[bool](), types.String: reflect.TypeFor[string](),
	}
)

// An exporter copies one value out of the heap. Nothing collects meanwhile.
type exporter struct {
	*Machine
	deep bool // structures and tables are copied too
	// room is how many more bytes the copy may take. What is shared in the heap is
	// copied each time, so a small value can have a vast copy.
	room int64
	path map[object.Word]bool // the objects being copied
}

func (m *Machine) exporter(deep bool) *exporter {
	return &exporter{Machine: m, deep: deep, room: m.engine.Config.Heap, path: map[object.Word]bool{}}
}

// give returns a value of type t as a Go value.
func (m *Machine) give(word object.Word, t types.Type) any { return m.exporter(false).value(word, t) }

func (ex *exporter) spend(bytes int) {
	if ex.room -= int64(bytes); ex.room < 0 {
		fault.Throwf(fault.Heap, "a copy of the value would be larger than the heap's limit")
	}
}

func (ex *exporter) value(word object.Word, t types.Type) any {
	ex.spend(object.WordSize)
	switch {
	case t == types.Void:
		return nil
	case t == types.Real:
		return word.Real()
	case t == types.Bool:
		return word != 0
	case !t.IsPointer():
		return int64(word)
	case word == object.Nil:
		return nil
	case t == types.String:
		ex.spend(len(object.Text(word)))
		return strings.Clone(object.Text(word))
	case t.IsVector():
		return ex.vector(word, t)
	case t.IsCollection():
		return ex.collection(word, t)
	case !ex.deep:
		return ex.hold(word) // unread, or a change to it would be a conflict
	}
	shape, isTable := ex.engine.Heap.Spaces.Shapes.Of(ex.engine.Heap.Read(word)), t == types.Pntr && ex.engine.Library.Tables.Is(word)
	if !isTable && shape.Kind != object.StructureKind {
		return ex.hold(word)
	}
	if ex.path[word] {
		fault.Throwf(fault.Argument, "cannot copy %.200s: it is part of a cycle", shape)
	} else if len(ex.path) == maxDepth {
		fault.Throwf(fault.Argument, "cannot copy a value that is more than %d levels deep", maxDepth)
	}
	ex.path[word] = true
	defer delete(ex.path, word)
	if isTable {
		return ex.table(word)
	}
	return ex.structure(word, shape.Class)
}

func (ex *exporter) goType(t types.Type) reflect.Type {
	switch {
	case plainTypes[t] != nil:
		return plainTypes[t]
	case t.IsVector() || t.IsList():
		return reflect.SliceOf(ex.goType(t.Elem()))
	case t.IsMap():
		return reflect.MapOf(ex.goType(t.Key()), ex.goType(t.Elem()))
	case ex.deep:
		return anyType
	}
	return objectType
}

func (ex *exporter) vector(vector object.Word, t types.Type) any {
	n := ex.engine.Heap.Len(vector)
	slice := reflect.MakeSlice(ex.goType(t), n, n)
	for i := range n {
		if element := ex.value(ex.engine.Heap.Element(vector, i), t.Elem()); element != nil {
			slice.Index(i).Set(reflect.ValueOf(element))
		}
	}
	return slice.Interface()
}

// entryCost is roughly what an entry of a Go map takes.
const entryCost = 48

// collection copies a list to a slice, or a map to a map.
func (ex *exporter) collection(obj object.Word, t types.Type) any {
	entries, goType := ex.engine.Heap.Spaces.Shapes.Of(obj).Collection, ex.goType(t)
	typed := func(word object.Word, t types.Type) reflect.Value {
		if value := ex.value(word, t); value != nil {
			return reflect.ValueOf(value)
		}
		return reflect.Zero(goType.Elem())
	}
	if t.IsList() {
		slice := reflect.MakeSlice(goType, 0, 0)
		for _, x := range entries.Entries(obj) {
			slice = reflect.Append(slice, typed(x, t.Elem()))
		}
		return slice.Interface()
	}
	copied := reflect.MakeMap(goType)
	for key, value := range entries.Entries(obj) {
		ex.spend(entryCost)
		copied.SetMapIndex(typed(key, t.Key()), typed(value, t.Elem()))
	}
	return copied.Interface()
}

var listBox = types.ListBox().String()

func (ex *exporter) structure(structure object.Word, class *types.Class) any {
	switch description := class.String(); {
	case class.IsBox() || description == listBox:
		return ex.value(ex.engine.Member(structure, 0))
	case description == "json.null":
		return nil
	}
	fields := map[string]any{}
	for i, f := range class.Fields {
		ex.spend(entryCost)
		fields[f.Name] = ex.value(ex.engine.Member(structure, i))
	}
	return fields
}

func (ex *exporter) table(t object.Word) any {
	tables, byText, byAny := ex.engine.Library.Tables, map[string]any{}, map[any]any{}
	for _, side := range [...]table.Side{table.Strings, table.Ints} {
		for c := range tables.All(func() object.Word { return t }, side, func() bool { return false }) {
			ex.spend(entryCost)
			if value := ex.value(tables.Value(c), types.Pntr); side == table.Strings {
				byText[ex.value(c.Key, types.String).(string)] = value
			} else {
				byAny[int64(c.Key)] = value
			}
		}
	}
	if len(byAny) == 0 {
		return byText
	}
	for key, value := range byText {
		byAny[key] = value
	}
	return byAny
}
