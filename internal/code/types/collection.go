package types

import "strings"

const listStart, mapStart, channelStart, collectionEnd = "list[ ", "map[ ", "channel[ ", " ]"

// ListOf returns list[ elem ].
func ListOf(elem Type) Type { return listStart + elem + collectionEnd }

// MapOf returns map[ key,value ].
func MapOf(key, value Type) Type { return mapStart + key + "," + value + collectionEnd }

// ChannelOf returns channel[ elem ].
func ChannelOf(elem Type) Type { return channelStart + elem + collectionEnd }

// IsChannel reports whether t is a channel type.
func (t Type) IsChannel() bool { return strings.HasPrefix(string(t), channelStart) }

// IsList reports whether t is a list type.
func (t Type) IsList() bool { return strings.HasPrefix(string(t), listStart) }

// IsMap reports whether t is a map type.
func (t Type) IsMap() bool { return strings.HasPrefix(string(t), mapStart) }

// IsCollection reports whether t is a list type or a map type.
func (t Type) IsCollection() bool { return t.IsList() || t.IsMap() }

// IsKey reports whether a map can be ordered by values of t.
func (t Type) IsKey() bool { return t == Int || t == Real || t == String || t == Bool }

// Key returns the type of the subscripts of a vector, a list or a map.
func (t Type) Key() Type {
	if t.IsMap() {
		return t[len(mapStart):strings.IndexByte(string(t), ',')]
	}
	return Int
}

// ListsAsVectors returns t with a vector in place of each list, at any depth of lists, maps and vectors.
func (t Type) ListsAsVectors() Type {
	switch {
	case t.IsList() || t.IsVector():
		return VectorOf(t.Elem().ListsAsVectors(), t.HasConstElems())
	case t.IsMap():
		return MapOf(t.Key(), t.Elem().ListsAsVectors())
	}
	return t
}

// The fields of a MapCursor.
const (
	CursorKey = iota
	CursorValue
	CursorLimit
	CursorBounds
	CursorLeaf
	CursorAt
	CursorEpoch
)

// The bits of a MapCursor's bounds.
const (
	Downward = 1 << iota
	HasStart
	HasLimit
)

// MapCursor returns the class of what a loop over a map of type t keeps its place in. The
// compiler reads its key and its value, and the library sets them.
func MapCursor(t Type) *Class {
	return &Class{Name: "map.cursor", Fields: []Field{
		{"key", t.Key()}, {"value", t.Elem()}, {"limit", t.Key()}, {"bounds", Int}, {"leaf", Pntr}, {"at", Int}, {"epoch", Int},
	}}
}
