package object

import "iter"

// A Collection reads the lists, or the maps, of one type. It is for the tools that show
// or copy any value, which so need not know how either is laid out.
type Collection interface {
	// Len returns the number of elements or entries.
	Len(obj Word) int
	// Entries yields each index or key, in order, with its value. Nothing may collect
	// meanwhile, or change the collection.
	Entries(obj Word) iter.Seq2[Word, Word]
}
