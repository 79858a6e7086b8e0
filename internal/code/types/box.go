package types

// persistentBox is the name of the boxes of the types that have no standard one.
const persistentBox = "persistent.box"

// BoxOf returns the class of the structure that holds one value of a type, as for a persistent name
// in root(). That of an int, a real, a bool or a string is a standard one.
func BoxOf(t Type) *Class {
	if t.IsKey() {
		return &Class{Name: string(t) + ".box", Fields: []Field{{string(t) + ".value", t}}}
	}
	return &Class{Name: persistentBox, Fields: []Field{{"value", t}}}
}

// IsBox reports whether the class is one that BoxOf gives.
func (c *Class) IsBox() bool {
	if c == nil || len(c.Fields) != 1 {
		return false
	}
	box := BoxOf(c.Fields[0].Type)
	return c.Name == box.Name && c.Fields[0] == box.Fields[0]
}

// ListBox returns the class of the standard structure that holds a vector of pntrs, such as a JSON array.
func ListBox() *Class { return &Class{Name: "list.box", Fields: []Field{{"list.value", "*pntr"}}} }
