package types

import (
	"fmt"
	"strings"
	"unicode"
)

// A Class describes a structure. Two classes are the same class, in one
// program or in two, exactly when their descriptions are equal.
type Class struct {
	Name   string
	Fields []Field
}

// A Field is one field of a class. Whether it is constant, and its default,
// belong to a declaration of the class and not to the class.
type Field struct {
	Name string
	Type Type
}

// String returns the class's description, such as
// "item( string name ; int price )", or its bare name if it has no fields.
func (c *Class) String() string {
	if len(c.Fields) == 0 {
		return c.Name
	}
	var b strings.Builder
	b.WriteString(c.Name)
	separator := "( "
	for _, f := range c.Fields {
		b.WriteString(separator)
		b.WriteString(string(f.Type))
		b.WriteByte(' ')
		b.WriteString(f.Name)
		separator = " ; "
	}
	b.WriteString(" )")
	return b.String()
}

// ParseClass is the inverse of Class.String.
func ParseClass(description string) (*Class, error) {
	name, fields, hasFields := strings.Cut(description, "( ")
	c := &Class{Name: name}
	if hasFields {
		for field := range strings.SplitSeq(strings.TrimSuffix(fields, " )"), " ; ") {
			space := strings.LastIndexByte(field, ' ')
			c.Fields = append(c.Fields, Field{Name: field[space+1:], Type: Type(field[:max(space, 0)])})
		}
	}
	if c.String() != description {
		return nil, fmt.Errorf("%.60q is not a class description", description)
	}
	return c, c.Check()
}

// Check reports an error unless the class's names and types are well formed,
// which makes its description unambiguous.
func (c *Class) Check() error {
	if !IsName(c.Name) {
		return fmt.Errorf("%.60q is not a class name", c.Name)
	}
	for _, f := range c.Fields {
		if !IsName(f.Name) {
			return fmt.Errorf("%.60q is not a field name", f.Name)
		}
		if err := f.Type.Check(); err != nil {
			return err
		}
	}
	return nil
}

// IsName reports whether s is a name: a letter, then name characters.
func IsName(s string) bool {
	for i, r := range s {
		if i == 0 && !unicode.IsLetter(r) || !IsNameChar(r) {
			return false
		}
	}
	return s != ""
}

// IsNameChar reports whether r may follow the first letter of a name.
// Combining marks count, since many scripts cannot spell a word without them.
func IsNameChar(r rune) bool {
	return unicode.IsLetter(r) || unicode.IsDigit(r) || r == '.' || r == '_' || unicode.IsMark(r)
}
