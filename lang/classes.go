package lang

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// classTypes is what the checker knows of the classes of pntrs. A class that is written as
// a type becomes a tag (see types.Named). What a constructor gives has no tag, so that a
// program which writes no class as a type means what it always has; but it is known.
type classTypes struct {
	tagged map[string]*structure // nil for a class that is still to be declared
	// awaited holds the classes that fields have named before their declarations.
	awaited   []awaitedClass
	declaring *structure // whose fields are being checked, or nil
	made      map[*bytecode.Declaration]*structure
	holdings  map[*checked.Variable]*structure // of the constants that constructors gave
}

type awaitedClass struct {
	tag   string
	pos   source.Pos
	scope int
}

// recalledMark ends the tag of whichever structure a workspace has under the name.
const recalledMark = "'0"

func (c *checker) newTag(name string, s *structure) string {
	tag := name
	if _, taken := c.tagged[tag]; taken {
		tag = fmt.Sprintf("%s'%d", name, len(c.tagged))
	}
	c.tagged[tag] = s
	return tag
}

// tagOf returns a structure's tag, and gives it one, after the name, if it has none.
func (c *checker) tagOf(s *structure, name string) string {
	if s.tag == "" {
		s.tag = c.newTag(name, s)
	}
	return s.tag
}

// structureOf returns the structure that a tag stands for, or nil if that is unknown.
func (c *checker) structureOf(tag string) *structure {
	if name, ok := strings.CutSuffix(tag, recalledMark); ok {
		if sym := c.recall(name); sym != nil {
			return sym.structure
		}
	}
	return c.tagged[tag]
}

// typeOf returns a type that has been written, with its classes resolved.
// One within a structure's declaration may name that, or one that is declared later in the block.
func (c *checker) typeOf(written syntax.Type) types.Type {
	owner := c.declaring
	resolved := written.Of.Retagged(func(name string) types.Type {
		switch sym := c.lookup(name); {
		case owner != nil && name == owner.name:
			return types.Named(c.tagOf(owner, name))
		case sym != nil && sym.kind == classKind:
			return types.Named(c.tagOf(sym.structure, name))
		case owner != nil:
			return types.Named(c.await(name, written.Pos))
		}
		c.notAType(name, written.Pos)
		return types.Pntr
	})
	c.noteClasses(written, resolved)
	return c.withinLimits(resolved, written.Pos)
}

func (c *checker) notAType(name string, pos source.Pos) {
	if c.firstReport(name) {
		c.errorf(pos, "%s is not a type, nor the name of a structure%s", syntax.Quote(name), c.typeAdvice(name))
	}
}

func (c *checker) awaitedAt(name string) int {
	return slices.IndexFunc(c.awaited, func(a awaitedClass) bool { return types.NameOf(a.tag) == name && a.scope == c.scope() })
}

func (c *checker) await(name string, pos source.Pos) (tag string) {
	if i := c.awaitedAt(name); i >= 0 {
		return c.awaited[i].tag
	}
	c.awaited = append(c.awaited, awaitedClass{c.newTag(name, nil), pos, c.scope()})
	return c.awaited[len(c.awaited)-1].tag
}

// arrive gives a new structure the tag that has awaited it, if one has.
func (c *checker) arrive(s *structure) {
	if i := c.awaitedAt(s.name); i >= 0 {
		s.tag, c.tagged[c.awaited[i].tag] = c.awaited[i].tag, s
		c.awaited = slices.Delete(c.awaited, i, i+1)
	}
}

// closeAwaited reports the classes that the innermost scope has named and not declared.
func (c *checker) closeAwaited() {
	c.awaited = slices.DeleteFunc(c.awaited, func(a awaitedClass) bool {
		if a.scope == c.scope() {
			c.notAType(types.NameOf(a.tag), a.pos)
		}
		return a.scope == c.scope()
	})
}

// knownClass returns the structure that a pntr is known to be of, or nil.
func (c *checker) knownClass(e checked.Expr) *structure {
	if tag := e.Type().Tag(); tag != "" {
		return c.structureOf(tag)
	}
	switch e := e.(type) {
	case *checked.Load:
		return c.holdings[e.Variable]
	case *checked.Chain:
		if last := e.Steps[len(e.Steps)-1]; last.Op == bytecode.New {
			return c.made[last.Class]
		}
	case *checked.Block:
		if len(e.Items) > 0 {
			return c.knownClass(e.Items[len(e.Items)-1].Expr)
		}
	}
	return nil
}

// classClash returns how to describe e, if it fits a type but for being of another class, or
// holding one. Otherwise it returns "".
func (c *checker) classClash(e checked.Expr, want types.Type) string {
	differ := func(a, b *structure) bool { return a != nil && b != nil && a.class.Name != b.class.Name }
	if want == want.Erased() || want.Erased() != e.Type().Erased() {
		return ""
	} else if known := c.knownClass(e); want.IsPntr() && differ(known, c.structureOf(want.Tag())) {
		return describe(types.Named(known.name))
	}
	wanted := want.Tags()
	for i, tag := range e.Type().Tags() {
		if differ(c.structureOf(tag), c.structureOf(wanted[i])) {
			return describe(e.Type())
		}
	}
	return ""
}

// forWorkspace returns a type with the tags that later entries understand, or void if it has none.
func (c *checker) forWorkspace(t types.Type) types.Type {
	kept := t.Retagged(func(tag string) types.Type {
		if s := c.structureOf(tag); s != nil {
			return types.Named(cmp.Or(s.importedAs, s.name) + recalledMark)
		}
		return types.Pntr
	})
	if kept == t.Erased() {
		return types.Void
	}
	return kept
}
