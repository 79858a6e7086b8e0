package verify

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
)

// Shared remembers the declarations and field references that have passed, so
// that one that many procedures share is checked once. The zero Shared is empty.
type Shared struct {
	classes map[*bytecode.Declaration]map[string]types.Type // the fields' types
	fields  map[*bytecode.FieldRef]types.Type
}

// checkClass returns the types of a declaration's fields, by name.
func (s *Shared) checkClass(d *bytecode.Declaration) (map[string]types.Type, error) {
	if byName := s.classes[d]; byName != nil {
		return byName, nil
	}
	if err := d.Class.Check(); err != nil {
		return nil, err
	}
	fields := d.Class.Fields
	byName := make(map[string]types.Type, len(fields))
	for _, f := range fields {
		byName[f.Name] = f.Type
	}
	if len(byName) != len(fields) {
		return nil, errors.New("a class has two fields of one name")
	}
	last := int32(-1)
	for _, preset := range d.Defaults {
		if preset.Field <= last || int(preset.Field) >= len(fields) || !fields[preset.Field].Type.HasDefault(preset.Bits) {
			return nil, fmt.Errorf("a default does not fit class %.60q", d.Class.Name)
		}
		last = preset.Field
	}
	if s.classes == nil {
		s.classes, s.fields = map[*bytecode.Declaration]map[string]types.Type{}, map[*bytecode.FieldRef]types.Type{}
	}
	s.classes[d] = byName
	return byName, nil
}

// checkField returns the type of a field reference.
func (s *Shared) checkField(ref *bytecode.FieldRef) (types.Type, error) {
	if ref == nil {
		return types.Void, errors.New("a field has no class")
	}
	var unchecked []*bytecode.FieldRef
	for f := ref; f != nil && s.fields[f] == types.Void; f = f.Next {
		unchecked = append(unchecked, f)
	}
	for _, f := range slices.Backward(unchecked) {
		byName, err := s.checkClass(f.Owner)
		switch t := byName[f.Name]; {
		case err != nil:
			return types.Void, err
		case t == types.Void:
			return types.Void, fmt.Errorf("field %.60q is not in its class", f.Name)
		case f.Next != nil && (f.Next.Name != f.Name || s.fields[f.Next] != t):
			return types.Void, fmt.Errorf("field %.60q has two types, or two names", f.Name)
		default:
			s.fields[f] = t
		}
	}
	return s.fields[ref], nil
}
