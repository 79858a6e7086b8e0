package bytecode

import "github.com/pvm/pvm/internal/code/types"

// A Declaration is a class as one program sees it. Procedures share these, and
// their FieldRefs, so neither may be changed once it is made.
type Declaration struct {
	Class    *types.Class
	Defaults []Default // in order of field
}

// A Default is the value of a field in an object that lacks it. That of a list, a
// map or a vector is a new, empty one, and that of any other pointer but a string is nil.
type Default struct {
	Field int32 // an index into Class.Fields
	Bits  int64 // of a number, a bool, or a vector's lower bound
	Text  string
}

// A FieldRef lists the declarations that a selection accepts, newest first. Each
// has a field of the one name, and all those fields have one type. It is a linked
// list so that a new declaration shares the list of those before it.
type FieldRef struct {
	Name  string
	Owner *Declaration
	Next  *FieldRef
}

// Accepts reports whether objects of the class match the declaration: the class
// has its name, and each of its fields either with the same type or, if the field
// has a default, not at all.
func (d *Declaration) Accepts(class *types.Class) bool {
	return class.Name == d.Class.Name && d.Obstacle(class) == nil
}

// Obstacle returns the first declared field that keeps the class from matching,
// or nil.
func (d *Declaration) Obstacle(class *types.Class) *types.Field {
	has := make(map[string]types.Type, len(class.Fields))
	for _, f := range class.Fields {
		has[f.Name] = f.Type
	}
	defaults := d.Defaults
	for i, f := range d.Class.Fields {
		defaulted := len(defaults) > 0 && int(defaults[0].Field) == i
		if defaulted {
			defaults = defaults[1:]
		}
		if t, present := has[f.Name]; t != f.Type && (present || !defaulted) {
			return &d.Class.Fields[i]
		}
	}
	return nil
}

// Match returns the first declaration in the list that accepts the class, or nil.
func (f *FieldRef) Match(class *types.Class) *Declaration {
	for ; f != nil; f = f.Next {
		if f.Owner.Accepts(class) {
			return f.Owner
		}
	}
	return nil
}
