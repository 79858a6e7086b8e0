package bytecode

import (
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
)

// Versions says which stored classes a migrate clause converts.
type Versions struct {
	// Declared is the description of the clause's class, which is always converted.
	Declared string
	// Matching says that so is each class that matches the declaration, in which the
	// Optional fields have defaults; but not those that are Spared, by description.
	Matching bool
	Optional []string
	Spared   []string
}

// String returns the text that compiled code holds: Declared, and if Matching is set,
// a line of the Optional names and a line for each class that is Spared.
func (v Versions) String() string {
	if !v.Matching {
		return v.Declared
	}
	return strings.Join(append([]string{v.Declared, strings.Join(v.Optional, " ")}, v.Spared...), "\n")
}

// ParseVersions is the inverse of String.
func ParseVersions(text string) Versions {
	lines := strings.Split(text, "\n")
	if len(lines) == 1 {
		return Versions{Declared: text}
	}
	return Versions{lines[0], true, strings.Fields(lines[1]), lines[2:]}
}

// Has reports whether the class with a description is converted.
func (v Versions) Has(description string) bool {
	if description == v.Declared || !v.Matching || slices.Contains(v.Spared, description) {
		return description == v.Declared
	}
	declared, err := types.ParseClass(v.Declared)
	class, classErr := types.ParseClass(description)
	if err != nil || classErr != nil || class.Name != declared.Name {
		return false
	}
	d, optional := Declaration{Class: declared}, v.Optional
	for i, f := range declared.Fields {
		if len(optional) > 0 && optional[0] == f.Name {
			d.Defaults, optional = append(d.Defaults, Default{Field: int32(i)}), optional[1:]
		}
	}
	return d.Accepts(class)
}
