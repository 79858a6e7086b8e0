package types

// persistentBox is the name of the boxes of the types that have no standard one.
const persistentBox = "persistent.box"

// BoxOf returns the class of the structure that holds a persistent name's value in root().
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
