package stdlib

import (
	_ "embed"
	"fmt"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/vm"
)

// An addition is a standard procedure that the host has added to one library.
type addition struct {
	standard types.Standard
	bind     func(params []types.Type) vm.Native
}

// firstNames lists the standard names of the first release, hidden ones too, which no host
// could add. A host may have added any other, so its procedure hides a later standard one.
//
//go:embed firstnames.txt
var firstNames string

func isFirstName(name string) bool { return slices.Contains(strings.Fields(firstNames), name) }

// Add adds a standard procedure. Its name must not be that of another addition, nor one
// that the first release had.
func (l *Library) Add(name string, signature types.Type, run vm.Native) error {
	return l.add(types.Standard{Name: name, Signatures: []types.Type{signature}}, func([]types.Type) vm.Native { return run })
}

// AddTakingLists is Add for a procedure that may be given lists where its signature has
// vectors. bind is told the types of the arguments.
func (l *Library) AddTakingLists(name string, signature types.Type, bind func(params []types.Type) vm.Native) error {
	return l.add(types.Standard{Name: name, Signatures: []types.Type{signature}, TakesLists: true}, bind)
}

func (l *Library) add(s types.Standard, bind func(params []types.Type) vm.Native) error {
	if isFirstName(s.Name) || l.isAdded(s.Name) {
		return fmt.Errorf("there is already a standard name %q", s.Name)
	}
	l.added = append(l.added, addition{s, bind})
	return nil
}

func (l *Library) isAdded(name string) bool {
	return slices.ContainsFunc(l.added, func(a addition) bool { return a.standard.Name == name })
}

// Standards describes the standard names, with those that Add has added.
func (l *Library) Standards() []types.Standard {
	list := slices.DeleteFunc(Standards(), func(s types.Standard) bool { return l.isAdded(s.Name) })
	for _, a := range l.added {
		list = append(list, a.standard)
	}
	return list
}

func (l *Library) bindAdded(name string, signature types.Type) vm.Native {
	i := slices.IndexFunc(l.added, func(a addition) bool { return a.standard.Name == name })
	if i < 0 || !signature.IsProc() {
		return nil
	}
	params, result := signature.Signature()
	declared := slices.Clone(params)
	for j, t := range params {
		if l.added[i].standard.TakesLists {
			declared[j] = t.ListsAsVectors()
		}
	}
	if types.ProcOf(declared, result) != l.added[i].standard.Signatures[0] {
		return nil
	}
	// What the host's function does may leave the process.
	native := l.added[i].bind(params)
	if native == nil {
		return nil
	}
	return func(a []word) word {
		l.settle()
		return native(a)
	}
}

// Root is root(), for the host. It may collect.
func (l *Library) Root() word { return l.root(nil) }
