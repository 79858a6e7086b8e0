package pvm

import (
	"fmt"
	"math"
	"reflect"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// maxDepth bounds the nesting of a value that is copied in or out.
const maxDepth = 10_000

// An importer copies one Go value into the heap. Nothing collects meanwhile.
type importer struct {
	*Machine
	role  string // what the value is for, in a message
	depth int
}

// take returns a Go value as a value of type t.
func (m *Machine) take(value any, t types.Type, role string) object.Word {
	return (&importer{Machine: m, role: role}).value(reflect.ValueOf(value), t)
}

func (in *importer) value(v reflect.Value, t types.Type) object.Word {
	if in.depth++; in.depth > maxDepth {
		fault.Throwf(fault.Argument, "%s holds a cycle, or is more than %d levels deep", in.role, maxDepth)
	}
	defer func() { in.depth-- }()
	if v.Kind() == reflect.Interface {
		v = v.Elem()
	}
	isList := v.Kind() == reflect.Slice || v.Kind() == reflect.Array
	switch {
	case !v.IsValid() || v.Type() == objectType && v.IsNil():
		if !t.HasNil() {
			fault.Throwf(fault.Argument, "%s has nil where %s is needed", in.role, t)
		}
		return object.Nil
	case v.Type() == objectType:
		address := v.Interface().(*Object).check(in.Machine)
		if shape := in.engine.Heap.Spaces.Shapes.Of(address); shape.Type != t {
			fault.Throwf(fault.Argument, "%s has %.200s where %s is needed", in.role, shape, t)
		}
		return address
	case t == types.Int && v.CanInt():
		return object.Word(v.Int())
	case t == types.Int && v.CanUint():
		if v.Uint() > math.MaxInt64 {
			fault.Throwf(fault.Overflow, "%s has %d, which is too large for an int", in.role, v.Uint())
		}
		return object.Word(v.Uint())
	case t == types.Real && (v.CanFloat() || v.CanInt() || v.CanUint()):
		return object.FromReal(v.Convert(plainTypes[types.Real]).Float())
	case t == types.Bool && v.Kind() == reflect.Bool:
		return object.FromBool(v.Bool())
	case t == types.String && v.Kind() == reflect.String:
		return in.engine.Heap.String(v.String())
	case t.IsVector() && isList:
		return in.vector(v, t)
	case t.IsList() && isList:
		k := in.engine.Machine.Lists.Of(t.Elem())
		xs := k.Make()
		for i := range v.Len() {
			k.Append(xs, in.value(v.Index(i), t.Elem()))
		}
		return xs
	case t.IsMap() && v.Kind() == reflect.Map:
		return in.entries(v, t)
	case t == types.Pntr && v.Kind() == reflect.Map:
		return in.table(v)
	case t == types.Pntr && isList:
		return in.box(types.ListBox(), v)
	case t == types.Pntr && scalarType(v.Kind()) != types.Void:
		return in.box(types.BoxOf(scalarType(v.Kind())), v)
	}
	fault.Throwf(fault.Argument, "%s has a Go %s where %s is needed", in.role, v.Type(), t)
	return object.Nil
}

// scalarType returns the type that holds a Go number, bool or string, or void.
func scalarType(kind reflect.Kind) types.Type {
	switch {
	case reflect.Int <= kind && kind <= reflect.Uint64:
		return types.Int
	case kind == reflect.Float32 || kind == reflect.Float64:
		return types.Real
	case kind == reflect.Bool:
		return types.Bool
	case kind == reflect.String:
		return types.String
	}
	return types.Void
}

func (in *importer) vector(v reflect.Value, t types.Type) object.Word {
	h := in.engine.Heap
	if v.Len() > object.MaxElements {
		fault.Throwf(fault.Heap, "%s has more elements than a vector can hold", in.role)
	}
	vector := h.Vector(h.Spaces.Shapes.Container(t), 1, v.Len(), 0)
	for i := range v.Len() {
		if word := in.value(v.Index(i), t.Elem()); t.Elem().IsPointer() {
			h.Store(vector, i, word)
		} else {
			*vector.Slot(i) = word
		}
	}
	return vector
}

// entries makes a map. Go keys that differ, such as 1 and 1.0, may be one key there.
func (in *importer) entries(v reflect.Value, t types.Type) object.Word {
	tables := in.engine.Library.Tables
	m := tables.MapsOf(t).Make()
	for key, value := range v.Seq2() {
		before := tables.Open(m).Len()
		if tables.Open(m).Put(in.value(key, t.Key()), in.value(value, t.Elem())); tables.Open(m).Len() == before {
			fault.Throwf(fault.Argument, "%s has two keys that are both %.80s in a %s", in.role, fmt.Sprint(key), t)
		}
	}
	return m
}

func (in *importer) table(v reflect.Value) object.Word {
	tables := in.engine.Library.Tables
	t := tables.Make()
	for key, value := range v.Seq2() {
		side, word := in.tableKey(key.Interface())
		tables.Enter(t, side, word, in.value(value, types.Pntr))
	}
	return t
}

func (in *importer) box(class *types.Class, v reflect.Value) object.Word {
	h := in.engine.Heap
	return h.MakeWith(h.Spaces.Shapes.Structure(class), in.value(v, class.Fields[0].Type))
}
