// Package outline is what the checker tells tools about a source: its mistakes, its
// names and its words.
package outline

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/source"
)

// An Outline describes a file and those that it imports or includes, however many mistakes they have.
type Outline struct {
	Sources  *source.Set
	Main     *source.File // nil if it is not text
	Problems []Problem
	Unread   source.Pos // the first error of syntax, or 0
	// Included has the files whose items have become Main's own.
	Included []*source.File
	// Mentions holds each declaration and use of a name, in order. A field that is selected from
	// a plain pntr has a mention for each class that the selection serves.
	Mentions []Mention
	// Prefixes holds the mentions of the prefixes of imports, in order.
	Prefixes []Mention
	// Choices holds what may be written at the place that was asked about. They are
	// fields if Selecting, and otherwise the names in scope, the innermost first.
	Choices   []Choice
	Selecting bool
}

// HasErrors reports whether any problem is more than a warning.
func (o *Outline) HasErrors() bool {
	return slices.ContainsFunc(o.Problems, func(p Problem) bool { return !p.Warning })
}

// IsBetterHost compares two sources that include the same file, as the program to check that in.
// One that compiles is better, and then one that includes more, since it may include the other.
func (o *Outline) IsBetterHost(other *Outline) bool {
	if o.HasErrors() != other.HasErrors() {
		return other.HasErrors()
	}
	return len(o.Included) > len(other.Included)
}

// A Problem is an error or a warning. Its Pos is 0 if it concerns the whole file.
type Problem struct {
	Pos     source.Pos
	Message string
	Warning bool
}

// A Mention is a name in the text. Of an imported name it is the part after the prefix.
type Mention struct {
	Pos, End source.Pos
	Of       *Entity
}

// A Choice is an entity under the name that it has in some scope.
type Choice struct {
	Name string
	Of   *Entity
}

// An Entity is something that has a name.
type Entity struct {
	Name string
	Kind Kind
	// Pos is that of its name where it is declared, or 0 if it is standard. Start and End are
	// those of a procedure's whole text.
	Pos, Start, End source.Pos
	Outermost       bool
	Forms           []Form // several only for a standard procedure
	Help            string // of a standard name
	Fields          []*Entity
	// Stored is what a store knows it by, if it is a persistent name, a class or a field. Declarations
	// that agree in this reach the same data. Version describes the class of the last two.
	Stored, Version string
}

// A Form is a declaration in brief. Each of its Parameters is a part of its Text.
type Form struct {
	Text       string
	Parameters [][2]int // from and to, in bytes
}

// A Kind is a kind of entity.
type Kind uint8

// The kinds.
const (
	Constant Kind = iota
	Variable
	Persistent
	Procedure
	Class
	Field
	Test
	Prefix // of an import
)

// A Word is a token or a comment.
type Word struct {
	From, To int // in bytes
	Sort     Sort
}

// Keywords are those that are worth completing, with spaces between them.
const Keywords = "abort begin break case catch continue default else false forward import include isnt nullfile nullproc persistent print return " +
	"output pntr proc procedure raise real repeat string structure test then true vector while write"

// A Sort is a sort of word.
type Sort uint8

// The sorts.
const (
	Name Sort = iota
	Keyword
	Type
	Symbol
	Number
	Text // a string, or a piece of one
	Comment
)

// A Selection has only the declarations of a source run, and its imports. Given those, it says
// which to leave out. With an item it must leave out all that need it.
type Selection func(items []Item) (omitted func(index int) bool)

// An Item is an outermost one that has code.
type Item struct {
	Place      string   // as FILE:LINE
	Names      []string // that it gives to the main file
	Needs      []int    // the indices of the items whose names it uses
	Persistent bool
}

// String returns an item's names, or else its place.
func (i Item) String() string { return cmp.Or(strings.Join(i.Names, ", "), "the code at "+i.Place) }

// Selected code calls the standard procedure NextItem with the index of each item that it is about
// to run, and at the end with NoItem.
const (
	NextItem = "item:next"
	NoItem   = -1
)
