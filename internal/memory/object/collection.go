package object

import (
	"iter"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
)

// A Collection reads the lists, or the maps, of one type. It is for the tools that show
// or copy any value, which so need not know how either is laid out.
type Collection interface {
	// Len returns the number of elements or entries.
	Len(obj Word) int
	// Entries yields each index or key, in order, with its value. Nothing may collect
	// meanwhile, or change the collection.
	Entries(obj Word) iter.Seq2[Word, Word]
}

// CollectionOf returns the type of list, map or channel that a descriptor is of, or is of a part of; or
// else void. Such a descriptor ends with the type, after " of " if it is of a part.
func CollectionOf(descriptor string) types.Type {
	kind, text := Kind(descriptor[0]), descriptor[1:]
	if _, whole, isPart := strings.Cut(text, " of "); isPart {
		text = whole
	}
	if t := types.Type(text); (kind == BuiltinKind || kind == VectorKind) && (t.IsCollection() || t.IsChannel()) && t.Check() == nil {
		return t
	}
	return types.Void
}
