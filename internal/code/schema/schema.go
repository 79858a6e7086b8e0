// Package schema describes a type together with its classes, for the standard procedures
// that make values from text. Bytecode has only erased types, so the compiler passes a
// schema to them as a string, which is JSON and is part of the format of compiled code.
package schema

import (
	"encoding/json"
	"errors"
	"slices"

	"github.com/pvm/pvm/internal/code/types"
)

// A Schema is a type whose pntrs may have tags, and the class that each tag stands for.
type Schema struct {
	Type    types.Type        `json:"type"`
	Classes map[string]*Class `json:"classes,omitempty"`
}

// A Class is one declaration of a structure.
type Class struct {
	Name   string  `json:"name"`
	Fields []Field `json:"fields,omitempty"`
}

// A Field is one field of a Class. Its type may have tags.
type Field struct {
	Name    string     `json:"name"`
	Type    types.Type `json:"type"`
	Default *Default   `json:"default,omitempty"`
}

// A Default is the value of a field that is left out. That of a list, a map or a vector
// is a new, empty one, and that of any other pointer but a string is nil.
type Default struct {
	Bits int64  `json:"bits,omitempty"` // of a number, a bool, or a vector's lower bound
	Text []byte `json:"text,omitempty"` // JSON would mend a string that is not UTF-8
}

// Erased returns the class as the heap knows it.
func (c *Class) Erased() *types.Class {
	class := &types.Class{Name: c.Name}
	for _, f := range c.Fields {
		class.Fields = append(class.Fields, types.Field{Name: f.Name, Type: f.Type.Erased()})
	}
	return class
}

// Describe returns a class that the heap knows as one without defaults.
func Describe(own *types.Class) *Class {
	class := &Class{Name: own.Name}
	for _, f := range own.Fields {
		class.Fields = append(class.Fields, Field{Name: f.Name, Type: f.Type})
	}
	return class
}

// Sources returns the index of each of the class's fields in an object's own class, or -1
// where the default stands in, and whether the two match. The rule is that of selection,
// which is bytecode.Declaration.Accepts.
func (c *Class) Sources(own *types.Class) (sources []int, matches bool) {
	sources, matches = make([]int, len(c.Fields)), own.Name == c.Name
	for i, field := range c.Fields {
		at := slices.IndexFunc(own.Fields, func(f types.Field) bool { return f.Name == field.Name })
		sources[i], matches = at, matches && (at < 0 && field.Default != nil || at >= 0 && own.Fields[at].Type == field.Type.Erased())
	}
	return sources, matches
}

// Encode returns the schema as text.
func (s *Schema) Encode() string {
	text, _ := json.Marshal(s) // it holds only what JSON can
	return string(text)
}

var errMalformed = errors.New("invalid code: the description of a type is malformed")

// Decode is the inverse of Encode. It checks that the types and classes are well formed,
// that each tag has a class, and that each default is a value of its field's type.
func Decode(text string) (*Schema, error) {
	var s Schema
	if json.Unmarshal([]byte(text), &s) != nil || !s.isSound(s.Type) {
		return nil, errMalformed
	}
	for _, class := range s.Classes {
		if class == nil || class.Erased().Check() != nil {
			return nil, errMalformed
		}
		names := map[string]bool{}
		for _, f := range class.Fields {
			if names[f.Name] || !s.isSound(f.Type) || f.Default != nil && !f.Type.Erased().HasDefault(f.Default.Bits) {
				return nil, errMalformed
			}
			names[f.Name] = true
		}
	}
	return &s, nil
}

func (s *Schema) isSound(t types.Type) bool {
	known := true
	respelt := t.Retagged(func(tag string) types.Type {
		known = known && s.Classes[tag] != nil && types.IsTag(tag)
		return types.Named(tag)
	})
	return known && respelt == t && !t.IsCell() && t.Erased().Check() == nil
}
