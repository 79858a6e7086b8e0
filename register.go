package pvm

import (
	"context"
	"fmt"
	"reflect"
	"slices"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/stdlib"
	"github.com/pvm/pvm/vm"
)

// A function is a registered Go function.
type function struct {
	name         string
	body         reflect.Value
	takesContext bool
	givesError   bool
	params       []types.Type
	result       types.Type
}

// Register makes a Go function a standard procedure of this machine, under a name
// that is not reserved, nor a standard name of the first release; it hides a later one.
// Its signature follows from the function's:
// integers are int, floats are real, slices are vectors, maps are maps, and *Object and any
// are pntr. A call may give a list for a slice. A parameter of type any gets a copy,
// as from [Object.Export].
//
// The function may take a context.Context first, which is that of the run, and
// may give an error last. An error or a panic is raised in the program, with the
// code "host". The function cannot use the machine, which is busy.
//
// Stored code binds the procedure by name and signature, so register it in each
// machine before using that code.
func (m *Machine) Register(name string, goFunction any) error {
	return m.doAsOwner("cannot register a function in one machine of a Pool: use Pool.Register", func() {
		newFunction(name, goFunction).addTo(m.engine.Library, m.seat)
	})
}

func newFunction(name string, goFunction any) *function {
	f := &function{name: name, body: reflect.ValueOf(goFunction)}
	if f.body.Kind() != reflect.Func || f.body.IsNil() || f.body.Type().IsVariadic() {
		fault.Throwf(fault.Argument, "cannot register %.80q: it needs a function that is not nil or variadic, and has a %T", name, goFunction)
	}
	if _, err := engine.Compile("", []byte("let "+name+" = 0"), engine.CompilerOptions(false, false, nil)); err != nil || !types.IsName(name) {
		fault.Throwf(fault.Argument, "cannot register %.80q: it is not a name, or it is reserved", name)
	}
	f.readSignature()
	return f
}

// addTo makes the function a standard procedure, which runs in whichever Machine has the seat.
func (f *function) addTo(l *stdlib.Library, s *seat) {
	bind := func(params []types.Type) vm.Native {
		return func(args []object.Word) object.Word { return f.run(s.machine, params, args) }
	}
	if err := l.AddTakingLists(f.name, types.ProcOf(f.params, f.result), bind); err != nil {
		fault.Throwf(fault.Exists, "cannot register: %v", err)
	}
}

func (f *function) readSignature() {
	ins, outs := slices.Collect(f.body.Type().Ins()), slices.Collect(f.body.Type().Outs())
	if f.takesContext = len(ins) > 0 && ins[0] == reflect.TypeFor[context.Context](); f.takesContext {
		ins = ins[1:]
	}
	if f.givesError = len(outs) > 0 && outs[len(outs)-1] == reflect.TypeFor[error](); f.givesError {
		outs = outs[:len(outs)-1]
	}
	for _, t := range ins {
		f.params = append(f.params, f.typeOf(t, 0))
	}
	if len(outs) > 1 {
		fault.Throwf(fault.Argument, "cannot register %.80q: it may give one value and an error, and no more", f.name)
	} else if len(outs) == 1 {
		f.result = f.typeOf(outs[0], 0)
	}
}

func (f *function) typeOf(t reflect.Type, depth int) types.Type {
	switch {
	case t == objectType || t == anyType:
		return types.Pntr
	case t.Kind() == reflect.Slice && depth < types.MaxDepth-1:
		return types.VectorOf(f.typeOf(t.Elem(), depth+1), false)
	case t.Kind() == reflect.Map && depth < types.MaxDepth-1 && scalarType(t.Key().Kind()) != types.Void:
		return types.MapOf(scalarType(t.Key().Kind()), f.typeOf(t.Elem(), depth+1))
	case scalarType(t.Kind()) == types.Void:
		fault.Throwf(fault.Argument, "cannot register %.80q: the language has no type for a Go %s", f.name, t)
	}
	return scalarType(t.Kind())
}

// run is the function as a native, for arguments of the types in params.
func (f *function) run(m *Machine, params []types.Type, args []object.Word) object.Word {
	var ins []reflect.Value
	if f.takesContext {
		ins = append(ins, reflect.ValueOf(m.hostContext))
	}
	for i, t := range params {
		want := f.body.Type().In(len(ins))
		element := want
		for element.Kind() == reflect.Slice || element.Kind() == reflect.Map {
			element = element.Elem()
		}
		ins = append(ins, f.convert(reflect.ValueOf(m.exporter(element == anyType).value(args[i], t)), want))
	}
	outs, err := f.callSafely(ins)
	if err != nil {
		m.raised, m.cause = fault.New(fault.Host, "%s: %v", f.name, err), err
		fault.Throw(m.raised)
	}
	if f.result == types.Void {
		return 0
	}
	return m.take(outs[0].Interface(), f.result, "the result of "+f.name)
}

// convert gives an exported value the type of a parameter.
func (f *function) convert(v reflect.Value, want reflect.Type) reflect.Value {
	switch zero := reflect.Zero(want); {
	case !v.IsValid():
		return zero
	case v.Type().AssignableTo(want):
		return v
	case want.Kind() == reflect.Slice:
		slice := reflect.MakeSlice(want, v.Len(), v.Len())
		for i := range v.Len() {
			slice.Index(i).Set(f.convert(v.Index(i), want.Elem()))
		}
		return slice
	case want.Kind() == reflect.Map:
		converted := reflect.MakeMap(want)
		for key, value := range v.Seq2() {
			converted.SetMapIndex(f.convert(key, want.Key()), f.convert(value, want.Elem()))
		}
		if converted.Len() < v.Len() {
			fault.Throwf(fault.Argument, "%s cannot take this map, since two keys become one as a Go %s", f.name, want.Key())
		}
		return converted
	case zero.CanInt() && want.OverflowInt(v.Int()), zero.CanUint() && (v.Int() < 0 || want.OverflowUint(uint64(v.Int()))):
		fault.Throwf(fault.Overflow, "%s cannot take %d, which does not fit in a Go %s", f.name, v.Int(), want)
	}
	return v.Convert(want)
}

func (f *function) callSafely(ins []reflect.Value) (outs []reflect.Value, err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("panic: %v", r)
		}
	}()
	if outs = f.body.Call(ins); f.givesError {
		err, _ = outs[len(outs)-1].Interface().(error)
	}
	return outs, err
}
