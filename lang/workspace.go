package lang

import (
	"iter"
	"math"

	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/types"
)

// A Workspace holds the declarations of earlier entries. It is a scope between
// the standard names and an entry's own. The checker asks only for the names
// that it meets, so the size of a workspace costs nothing.
type Workspace interface {
	// Find returns the declaration of a name, or nil.
	Find(name string) *Declaration
	// Owners returns the structures that have the field, including those whose
	// names have been declared again, since their objects may live on. The oldest is first.
	Owners(field string) []*Declaration
	// Words yields the names, or else the fields, that start with the prefix.
	Words(prefix string, fields bool) iter.Seq[string]
}

// A Sort is what a declaration declares.
type Sort string

// The sorts.
const (
	Constant  Sort = "constant"
	Variable  Sort = "variable"
	Procedure Sort = "procedure"
	Structure Sort = "structure"
	// Later entries capture, for a persistent name, a proc( -> pntr ) that gives its entry.
	PersistentConstant Sort = "persistent constant"
	PersistentVariable Sort = "persistent variable"
)

// A Declaration is what later entries need to know of a name. A workspace
// stores it as JSON.
type Declaration struct {
	Name   string     `json:"name"`
	Sort   Sort       `json:"sort"`
	Type   types.Type `json:"type,omitempty"`  // unless it is a structure
	Class  string     `json:"class,omitempty"` // the name of a structure's class
	Fields []Field    `json:"fields,omitempty"`
	// Tagged is Type with the classes of its pntrs, if any is known.
	Tagged types.Type `json:"tagged,omitempty"`
	// Order is greater in a later structure. The workspace sets it.
	Order int64 `json:"order,omitempty"`
}

// A Field is one field of a structure's Declaration.
type Field struct {
	Name     string     `json:"name"`
	Type     types.Type `json:"type"`
	Constant bool       `json:"constant,omitempty"`
	Default  *Default   `json:"default,omitempty"`
	Tagged   types.Type `json:"tagged,omitempty"` // as in a Declaration
}

// A Default is a literal of its field's type.
type Default struct {
	Bits int64  `json:"bits,omitempty"` // of a number or a bool
	Text string `json:"text,omitempty"`
}

// Describe returns the class that a structure declares.
func (d *Declaration) Describe() *types.Class {
	class := &types.Class{Name: d.Class}
	for _, f := range d.Fields {
		class.Fields = append(class.Fields, types.Field{Name: f.Name, Type: f.Type})
	}
	return class
}

func (c *checker) declarationOf(sym *symbol) Declaration {
	if sym.kind == classKind {
		d := Declaration{Name: sym.name, Sort: Structure, Class: sym.structure.class.Name}
		for _, f := range sym.structure.fields {
			d.Fields = append(d.Fields, Field{Name: f.Name, Type: f.Type, Tagged: c.forWorkspace(f.declared), Constant: f.constant, Default: f.kept()})
		}
		return d
	}
	d := Declaration{Name: sym.name, Sort: Constant, Type: sym.valueType().Erased(), Tagged: c.forWorkspace(sym.valueType())}
	switch {
	case sym.kind == variableKind:
		d.Sort = Variable
	case sym.kind == procedureKind:
		d.Sort = Procedure
	case sym.kind == persistentKind && sym.persistent.variable:
		d.Sort = PersistentVariable
	case sym.kind == persistentKind:
		d.Sort = PersistentConstant
	}
	return d
}

// kept returns the field's default as it is stored, or nil.
func (f *field) kept() *Default {
	preset, ok := f.preset.(*checked.Literal)
	if !ok {
		return nil
	} else if f.Type == types.Real {
		return &Default{Bits: int64(math.Float64bits(preset.Real))}
	}
	return &Default{Bits: preset.Int, Text: preset.Text}
}

// recalled is the part of a workspace that one entry has asked for.
type recalled struct {
	workspace  Workspace
	symbols    map[string]*symbol    // nil for a name that it lacks
	structures map[string]*structure // by name and class

	// An entry that declares a field seldom selects it too, and to recall it costs as
	// much as it has had owners. So unless skipped is nil, such fields are only listed
	// there. If one is then wanted, missed is set, and the entry must be checked again.
	skipped map[string]bool
	missed  bool
}

func recallFrom(w Workspace) *recalled {
	return &recalled{workspace: w, symbols: map[string]*symbol{}, structures: map[string]*structure{}}
}

// recall returns the workspace's symbol for a name, or nil.
func (env *environment) recall(name string) *symbol {
	if env.recalled == nil {
		return nil
	}
	sym, asked := env.recalled.symbols[name]
	if asked {
		return sym
	}
	if d := env.recalled.workspace.Find(name); d != nil && d.Sort == Structure {
		sym = &symbol{name: name, kind: classKind, structure: env.recallStructure(d)}
	} else if d != nil {
		sym = &symbol{name: name, variable: &checked.Variable{Name: name, Type: withTags(d.Type, d.Tagged), Captured: true}}
		switch d.Sort {
		case PersistentConstant, PersistentVariable:
			sym.kind, sym.persistent = persistentKind, newPersistent(sym.variable.Type, d.Sort == PersistentVariable)
			sym.variable.Type = finderType
		case Variable:
			sym.kind, sym.variable.Assigned = variableKind, true
		case Procedure:
			sym.kind = procedureKind
		}
	}
	env.recalled.symbols[name] = sym
	return sym
}

// withTags returns the tagged form of a type, unless that is absent or does not fit it.
func withTags(t, tagged types.Type) types.Type {
	if tagged.Erased() == t && tagged.Retagged(types.Named) == tagged {
		return tagged
	}
	return t
}

func (env *environment) recallStructure(d *Declaration) *structure {
	class := d.Describe()
	description := class.String()
	key := d.Name + " " + description
	if s := env.recalled.structures[key]; s != nil {
		return s
	}
	if env.classes[description] == nil {
		env.classes[description] = class
	}
	s := &structure{name: d.Name, class: env.classes[description], byName: map[string]int{}}
	for i, kept := range d.Fields {
		f := field{Field: class.Fields[i], declared: withTags(kept.Type, kept.Tagged), constant: kept.Constant}
		if kept.Default != nil && f.Type == types.Real {
			f.preset = &checked.Literal{Of: f.Type, Real: math.Float64frombits(uint64(kept.Default.Bits))}
		} else if kept.Default != nil {
			f.preset = &checked.Literal{Of: f.Type, Int: kept.Default.Bits, Text: kept.Default.Text}
		}
		s.add(f)
	}
	env.recalled.structures[key] = s
	return s
}

// recallUnder is recallField for a field that is about to be declared.
func (env *environment) recallUnder(name string) {
	if env.recalled != nil && env.recalled.skipped != nil {
		env.recalled.skipped[name] = true
	} else {
		env.recallField(name)
	}
}

// recallField brings the workspace's fields of that name into the innermost
// scope. It is called before any use or declaration of a field, so if a user's
// field of that name is in scope, they lie under it already.
func (env *environment) recallField(name string) {
	if env.recalled == nil {
		return
	}
	env.recalled.missed = env.recalled.missed || env.recalled.skipped[name]
	if latest, found := env.fields.Lookup(name); found && !latest.owner.standard {
		return
	}
	for _, d := range env.recalled.workspace.Owners(name) {
		s := env.recallStructure(d)
		if i, found := s.byName[name]; found && env.recall(d.Name) != nil {
			env.bindField(s.fields[i])
		}
	}
}

// withRecalled yields the words, and then the workspace's names or fields.
func (env *environment) withRecalled(words iter.Seq[string], fields bool) iter.Seq[string] {
	return func(yield func(string) bool) {
		for word := range words {
			if !yield(word) {
				return
			}
		}
		if env.recalled != nil {
			env.recalled.workspace.Words("", fields)(yield)
		}
	}
}
