package pvm

import (
	"context"
	"reflect"
	"runtime"
	"slices"

	"github.com/dustin/go-humanize/english"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// An Object refers to a structure, a table, a procedure or any other object in
// one Machine, and keeps it alive. Two Objects may refer to the same one.
type Object struct {
	self    *Object
	machine *Machine
	address *object.Word // which the machine's collector keeps up to date
}

func (m *Machine) hold(address object.Word) *Object {
	if address == object.Nil {
		return nil
	}
	o := &Object{machine: m, address: &address}
	o.self = o
	m.handles.add(o)
	return o
}

// check returns the object's address in the machine. A copy of an Object does not
// keep the address alive, so copies are refused.
func (o *Object) check(m *Machine) object.Word {
	if o.machine != m && o.machine != nil && o.machine.loan != nil {
		fault.Throwf(fault.Argument, "the object is from another Update or View, and is of use only there; look it up again")
	} else if o.machine != m {
		fault.Throwf(fault.Argument, "the object is not from this machine")
	} else if o.self != o {
		fault.Throwf(fault.Argument, "the Object is a copy: pass it as a pointer")
	}
	return *o.address
}

func (o *Object) do(action func(m *Machine, address object.Word)) error {
	if o == nil || o.machine == nil {
		return nilObject()
	}
	defer runtime.KeepAlive(o)
	return o.machine.do(func() { action(o.machine, o.check(o.machine)) })
}

func nilObject() error { return &Error{Code: string(fault.Nil), Message: "the object is nil"} }

// New returns a new structure. The class is written as class.identifier gives it,
// as in "person( string name ; int age )", and each field needs a value.
func (m *Machine) New(class string, fields ...any) (structure *Object, err error) {
	err = m.do(func() {
		c, err := types.ParseClass(class)
		if err != nil || slices.ContainsFunc(c.Fields, func(f types.Field) bool { return f.Type.IsCell() }) {
			fault.Throwf(fault.Argument, `%.200q is not a class, which is written just as in "person( string name ; int age )"`, class)
		} else if len(fields) != len(c.Fields) {
			fault.Throwf(fault.Argument, `%.200s has %s, and not %d; a class is written with its fields, as in "person( string name ; int age )"`,
				class, english.Plural(len(c.Fields), "field", ""), len(fields))
		}
		members := make([]object.Word, len(fields))
		for i, f := range c.Fields {
			members[i] = m.take(fields[i], f.Type, "the field "+f.Name)
		}
		h := m.engine.Heap
		structure = m.hold(h.MakeWith(h.Spaces.Shapes.Structure(c), members...))
	})
	return structure, err
}

// Class returns a structure's class, "table", or the type of any other object.
func (o *Object) Class() (class string, err error) {
	err = o.do(func(m *Machine, address object.Word) {
		class = m.engine.Heap.Spaces.Shapes.Of(m.engine.Heap.Read(address)).String()
	})
	return class, err
}

// Get returns the named field of a structure, or the entry of a table under a
// string or an integer. An absent entry is nil.
func (o *Object) Get(key any) (value any, err error) {
	err = o.do(func(m *Machine, address object.Word) {
		if m.engine.Library.Tables.Is(address) {
			value = m.give(m.lookup(address, key), types.Pntr)
		} else {
			_, i := m.field(address, key)
			value = m.give(m.engine.Member(address, i))
		}
	})
	return value, err
}

// Set assigns a field of a structure, or an entry of a table; nil removes an
// entry. Constancy belongs to a program's declarations, and does not bind Set.
func (o *Object) Set(key, value any) error {
	return o.do(func(m *Machine, address object.Word) {
		h, tables := m.engine.Heap, m.engine.Library.Tables
		if tables.Is(address) {
			side, word := m.tableKey(key)
			tables.Enter(address, side, word, m.take(value, types.Pntr, "the entry"))
			return
		}
		shape, i := m.field(address, key)
		f, place := shape.Class.Fields[i], shape.Places[i]
		word := m.take(value, f.Type, "the field "+f.Name)
		if h.Touch(address); f.Type.IsPointer() {
			h.Store(address.Fields(), place, word)
		} else {
			*address.Fields().Slot(place) = word
		}
	})
}

// Call calls a procedure, or the one procedure field of a structure, and returns
// its result, or nil if it has none. It commits nothing itself. If the procedure
// fails or stops the program, whatever is not committed is rolled back. The end
// of ctx stops it as it does [Machine.Run].
func (o *Object) Call(ctx context.Context, args ...any) (result any, err error) {
	if o == nil || o.machine == nil {
		return nil, nilObject()
	}
	defer runtime.KeepAlive(o)
	m := o.machine
	err = m.under(ctx, func(ctx context.Context) { result = m.call(ctx, o.check(m), args) })
	return result, err
}

// Export returns a copy of the object and of all that it reaches. A structure
// becomes a map[string]any of its fields, and a box its content. A table becomes
// a map[string]any, or a map[any]any if it has an int key. Procedures and files
// stay Objects. It is an error if the copy would hold a cycle, be more than 10,000
// levels deep, or be larger than the heap's limit.
func (o *Object) Export() (value any, err error) {
	err = o.do(func(m *Machine, address object.Word) { value = m.exporter(true).value(address, types.Pntr) })
	return value, err
}

func (m *Machine) lookup(t object.Word, key any) object.Word {
	side, word := m.tableKey(key)
	return m.engine.Library.Tables.Lookup(t, side, word)
}

func (m *Machine) tableKey(key any) (table.Side, object.Word) {
	if reflect.ValueOf(key).Kind() == reflect.String {
		return table.Strings, m.take(key, types.String, "the key")
	}
	return table.Ints, m.take(key, types.Int, "a key that is not a string")
}

func (m *Machine) field(address object.Word, key any) (*object.Shape, int) {
	shape := m.engine.Heap.Spaces.Shapes.Of(m.engine.Heap.Read(address))
	if name, ok := key.(string); ok && shape.Kind == object.StructureKind {
		if i := slices.IndexFunc(shape.Class.Fields, func(f types.Field) bool { return f.Name == name }); i >= 0 {
			return shape, i
		}
		fault.Throwf(fault.Class, "%.200s has no field %.80q", shape, name)
	}
	fault.Throwf(fault.Class, "%.200s cannot be indexed by a %T", shape, key)
	return nil, 0
}
