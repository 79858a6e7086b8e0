package stdlib

import (
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/vm"
)

// Bind is the machine's vm.Binder.
func (l *Library) Bind(name string, signature types.Type) (vm.Native, *bytecode.Proc, error) {
	if native := l.bindAdded(name, signature); native != nil {
		return native, nil, nil
	} else if native := l.bindPersistent(name, signature); native != nil {
		return native, nil, nil
	}
	for _, section := range sections() {
		for i := range section.entries {
			if e := &section.entries[i]; e.name == name {
				for _, f := range e.forms {
					if b := new(types.Binding); b.Unify(f.signature, signature) {
						return l.bindForm(f, name, *b)
					}
				}
			}
		}
	}
	missing := fault.New(fault.Host, "the code needs the standard procedure %.60s, a %.200s, which this pvm does not have", name, signature)
	if l.Inspecting && !isFirstName(name) {
		return func([]word) word { fault.Throw(missing); return 0 }, nil, nil
	}
	return nil, nil, missing
}

func (l *Library) bindForm(f form, name string, b types.Binding) (vm.Native, *bytecode.Proc, error) {
	switch {
	case f.bind != nil:
		return f.bind(l, b), nil, nil
	case f.run != nil:
		run := f.run
		return func(args []word) word { return run(l, args) }, nil, nil
	case f.signature.IsGeneric():
		f.element, f.key = b.Elem, b.Key
	}
	code, err := compileForm(f, name)
	return nil, code, err
}
