package progen

import "strings"

// A kind is a type, with a promise about its values that keeps most operations
// on them from raising. A hazard may break a promise; that costs only faults.
//
// The kind of a container is spelled as its type, with no spaces. A vector or a
// list has at least the indices 1 to 4.
type kind string

const (
	void       kind = ""
	intKind    kind = "int"  // far from overflow
	wideKind   kind = "wide" // any int
	realKind   kind = "real"
	boolKind   kind = "bool"
	stringKind kind = "string"
	textKind   kind = "text"  // a string of at least four characters
	pntrKind   kind = "pntr"  // of any class, or nil
	nodeKind   kind = "node"  // a structure with the variable fields n and next
	largeKind  kind = "large" // a structure of that class
	oddKind    kind = "odd"   // a vector of ints with any bounds, perhaps empty
	tableKind  kind = "table"
)

// spelling returns the type of a kind.
func (k kind) spelling() string {
	switch k {
	case wideKind:
		return "int"
	case tableKind:
		return "pntr"
	case oddKind:
		return "*int"
	}
	return string(k.general())
}

// general returns the kind that has all the values of a string or pntr kind.
func (k kind) general() kind {
	switch k {
	case textKind:
		return stringKind
	case nodeKind, largeKind:
		return pntrKind
	}
	return k
}

// A shape is a sort of container.
type shape int

const (
	scalar shape = iota
	vectorShape
	listShape
	mapShape
	tableShape
)

// parts returns the shape of a kind, and the kinds of its keys and elements.
func (k kind) parts() (s shape, key, element kind) {
	outer, inner, _ := strings.Cut(strings.TrimSuffix(string(k), "]"), "[")
	switch {
	case k == tableKind:
		return tableShape, void, pntrKind
	case strings.HasPrefix(outer, "*"):
		return vectorShape, intKind, k[1:]
	case outer == "list":
		return listShape, intKind, kind(inner)
	case outer == "map":
		key, element, _ := strings.Cut(inner, ",")
		return mapShape, kind(key), kind(element)
	}
	return scalar, void, void
}

func (k kind) shape() shape {
	s, _, _ := k.parts()
	return s
}
