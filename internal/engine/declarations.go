package engine

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/pvm/pvm/lang"
)

// declarations remembers what the texts in a workspace's bindings mean, since an
// entry that selects a field reads every version of every structure that has it.
// A text always means the same, so nothing here can go out of date.
type declarations struct {
	byText map[string]decoded
	size   int // of the texts
}

// A decoded is a well-formed declaration, which must not be changed.
type decoded struct {
	*lang.Declaration
	binding string // the description of the class that its binding must have
}

const mostDecoded = 4 << 20

// decode reports false unless the text, which may be borrowed, is a declaration.
func (ds *declarations) decode(text string) (d decoded, ok bool) {
	if d, ok = ds.byText[text]; ok {
		return d, true
	}
	d.Declaration = &lang.Declaration{}
	if json.Unmarshal([]byte(text), d.Declaration) != nil || !wellFormed(d.Declaration) {
		return d, false
	}
	d.binding = classOfBinding(d.Declaration).String()
	if ds.byText == nil || ds.size > mostDecoded {
		*ds = declarations{byText: map[string]decoded{}}
	}
	ds.byText[strings.Clone(text)] = d
	ds.size += len(text)
	return d, true
}

func wellFormed(d *lang.Declaration) bool {
	switch d.Sort {
	case lang.Structure:
		return d.Describe().Check() == nil && !slices.ContainsFunc(d.Fields, func(f lang.Field) bool {
			return f.Type.IsCell() || f.Default != nil && !f.Type.HasDefault(f.Default.Bits)
		})
	case lang.Procedure:
		return d.Type.Check() == nil && d.Type.IsProc()
	case lang.Constant, lang.Variable, lang.PersistentConstant, lang.PersistentVariable:
		return d.Type.Check() == nil && !d.Type.IsCell()
	}
	return false
}
