package lang

import (
	"strings"

	"github.com/pvm/pvm/internal/code/outline"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// The checker tells a survey of each name that it meets. Without one, these calls do nothing.

func (s *survey) mention(name *syntax.Name, e *outline.Entity) {
	if end := name.Pos() + source.Pos(len(name.Text)); e != nil && strings.HasSuffix(name.Text, e.Name) {
		s.Mentions = append(s.Mentions, outline.Mention{Pos: end - source.Pos(len(e.Name)), End: end, Of: e})
		if prefix, found := strings.CutSuffix(name.Text, "."+e.Name); found {
			s.prefixes = append(s.prefixes, prefixMention{pos: name.Pos(), text: prefix})
		}
	}
}

func (s *survey) isProbe(name *syntax.Name) bool {
	at := int(name.Pos() - s.Main.Base)
	return s.blanks > 0 && s.Choices == nil && 0 <= at && at <= s.probe && s.probe < at+len(name.Text)
}

func (c *checker) noteDeclaration(name *syntax.Name, sym *symbol) {
	s := c.survey
	if s == nil || sym.origin != nil {
		return
	}
	if s.declared[sym.pos] == nil {
		s.declared[sym.pos] = describeSymbol(sym)
		s.declared[sym.pos].Outermost = c.isOutermost()
	}
	if s.mention(name, s.declared[sym.pos]); sym.kind == classKind {
		for _, f := range s.declared[sym.pos].Fields {
			s.declared[f.Pos], s.Mentions = f, append(s.Mentions, outline.Mention{Pos: f.Pos, End: f.Pos + source.Pos(len(f.Name)), Of: f})
		}
	}
}

// noteClassName is for the name after the "=" of a structure, which is its class's in the store.
func (c *checker) noteClassName(name *syntax.Name, class *structure) {
	if s := c.survey; s != nil {
		s.mention(name, &outline.Entity{
			Name: name.Text, Kind: outline.Class, Pos: name.Pos(), Forms: s.ofClass(class).Forms, Stored: "class " + name.Text, Version: class.class.String(),
		})
	}
}

func (c *checker) notePrefix(name *syntax.Name) {
	if s := c.survey; s != nil {
		s.prefixes = append(s.prefixes, prefixMention{name.Pos(), name.Text, true})
	}
}

// noteHeading gives a procedure the names of its parameters. declaration is its own, or its forward's.
func (c *checker) noteHeading(n *syntax.Procedure, declaration *symbol) {
	if c.survey == nil {
		return
	}
	e, f := c.survey.declared[declaration.pos], newForm("procedure "+n.Name.Text)
	for _, group := range n.Heading.Groups {
		for i, name := range group.Names {
			f.add(group.Type.Of.String(), name.Text, i == 0)
		}
	}
	e.Start, e.End, e.Forms = n.Pos(), n.End, f.end(n.Heading.Result.Of)
	c.survey.mention(&n.Name, e)
}

func (c *checker) noteTest(n *syntax.Test) {
	if s := c.survey; s != nil {
		pos := source.Pos(n.Literal.Pos.Offset)
		e := &outline.Entity{Name: n.Literal.Value, Kind: outline.Test, Pos: pos, Outermost: true, Forms: []outline.Form{{Text: "test " + n.Literal.Value}}}
		s.Mentions = append(s.Mentions, outline.Mention{Pos: pos, End: pos + source.Pos(len(e.Name)), Of: e})
	}
}

// noteUse is for a name that has been looked up. sym may be nil.
func (c *checker) noteUse(name *syntax.Name, sym *symbol) {
	if s := c.survey; s != nil && s.isProbe(name) {
		c.offerNames()
	} else if s != nil && sym != nil {
		s.mention(name, s.of(sym))
	}
}

// noteClasses is for the classes in a type, before and after they have been resolved.
func (c *checker) noteClasses(written syntax.Type, resolved types.Type) {
	if c.survey == nil {
		return
	}
	names, tags, from := written.Of.Tags(), resolved.Tags(), written.Pos
	for i := range min(len(names), len(tags)) {
		if names[i] == "" {
			continue
		} else if from = syntax.FindName(c.sources.FileOf(written.Pos), from, names[i]); from == 0 {
			return
		}
		c.survey.classes = append(c.survey.classes, classMention{syntax.NameAt(from, names[i]), tags[i]})
		from += source.Pos(len(names[i]))
	}
}

// noteSelection is for a field that is selected from a class, or if that is nil, from any
// whose field has the type.
func (c *checker) noteSelection(name *syntax.Name, class *structure, t types.Type) {
	s := c.survey
	if s == nil {
		return
	} else if class != nil {
		if i, found := class.byName[name.Text]; found {
			s.mention(name, s.ofField(&class.fields[i]))
		}
		return
	}
	for f, _ := c.fields.Lookup(name.Text); f != nil; f = f.previous {
		if f.Type == t.Erased() {
			s.mention(name, s.ofField(f))
		}
	}
}

func (c *checker) offerNames() {
	s, seen := c.survey, map[string]bool{}
	offer := func(name string) {
		if !seen[name] {
			seen[name], s.Choices = true, append(s.Choices, outline.Choice{Name: name, Of: s.of(c.lookup(name))})
		}
	}
	for name := range c.names.Keys() {
		offer(name)
	}
	for _, standard := range c.options.Standards {
		offer(standard.Name)
	}
}

// offerFields answers a probe with the fields of a class, or if that is nil, with all in scope.
func (c *checker) offerFields(name *syntax.Name, class *structure) {
	s := c.survey
	if s == nil || !s.isProbe(name) {
		return
	}
	s.Selecting, s.Choices = true, []outline.Choice{}
	if class != nil {
		for i, f := range class.fields {
			s.Choices = append(s.Choices, outline.Choice{Name: f.Name, Of: s.ofField(&class.fields[i])})
		}
		return
	}
	seen := map[string]bool{}
	for name := range c.fields.Keys() {
		if f, _ := c.fields.Lookup(name); !seen[name] {
			seen[name], s.Choices = true, append(s.Choices, outline.Choice{Name: name, Of: s.ofField(f)})
		}
	}
}

func (s *survey) of(sym *symbol) *outline.Entity {
	switch {
	case sym.origin != nil:
		return s.of(sym.origin)
	case sym.standard == nil:
		return s.declared[sym.pos]
	case s.standards[sym.name] == nil:
		s.standards[sym.name] = describeSymbol(sym)
	}
	return s.standards[sym.name]
}

func (s *survey) ofClass(class *structure) *outline.Entity {
	if class.standard {
		return s.of(class.symbol)
	}
	return s.declared[class.symbol.pos]
}

func (s *survey) ofField(f *field) *outline.Entity {
	return s.ofClass(f.owner).Fields[f.owner.byName[f.Name]]
}
