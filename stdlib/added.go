package stdlib

import (
	"fmt"
	"slices"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/vm"
)

// An addition is a standard procedure that the host has added to one library.
type addition struct {
	standard types.Standard
	run      vm.Native
}

// Add adds a standard procedure under a name that has no meaning yet.
func (l *Library) Add(name string, signature types.Type, run vm.Native) error {
	if l.hasName(name) {
		return fmt.Errorf("there is already a standard name %q", name)
	}
	l.added = append(l.added, addition{types.Standard{Name: name, Signatures: []types.Type{signature}}, run})
	return nil
}

func (l *Library) hasName(name string) bool {
	return slices.ContainsFunc(append(standards(true), l.Standards()...), func(s types.Standard) bool { return s.Name == name })
}

// Standards describes the standard names, with those that Add has added.
func (l *Library) Standards() []types.Standard {
	list := Standards()
	for _, a := range l.added {
		list = append(list, a.standard)
	}
	return list
}

func (l *Library) bindAdded(name string, signature types.Type) vm.Native {
	for _, a := range l.added {
		if a.standard.Name == name && a.standard.Signatures[0] == signature {
			return a.run
		}
	}
	return nil
}

// Root is root(), for the host. It may collect.
func (l *Library) Root() word { return l.root(nil) }
