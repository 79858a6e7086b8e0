package lang

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/outline"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/textfile"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// A survey is what a checker notes for tools. One that has a survey goes on after every mistake.
type survey struct {
	outline.Outline
	parser  *syntax.Parser // of the main file
	mistake *syntax.Error  // its first

	declared  map[source.Pos]*outline.Entity
	standards map[string]*outline.Entity
	classes   []classMention
	prefixes  []prefixMention
	homes     map[*source.File]*environment // in which each file is checked

	// probe is the offset of a name whose alternatives are wanted, and blanks that of the room after it.
	probe, blanks int
	keepsMarks    bool
}

// A classMention is one in a type, which may come before the class's declaration.
type classMention struct {
	name *syntax.Name
	tag  string
}

func runSurvey(name string, text []byte, o Options, s *survey) *checker {
	c := newChecker(newEnvironment(o))
	c.survey, s.declared, s.standards = s, map[source.Pos]*outline.Entity{}, map[string]*outline.Entity{}
	s.homes = map[*source.File]*environment{}
	c.open()
	c.mainFile(name, text, true)
	if s.blanks > 0 && s.Choices == nil {
		c.offerNames()
	}
	c.close()
	s.Sources = c.sources
	return c
}

// Survey describes a source, whatever its mistakes.
func Survey(name string, text []byte, o Options) *outline.Outline {
	s := &survey{}
	c := runSurvey(name, text, o, s)
	for _, m := range s.classes {
		if class := c.tagged[m.tag]; class != nil {
			s.mention(m.name, s.ofClass(class))
		}
	}
	slices.SortStableFunc(s.Mentions, func(a, b outline.Mention) int { return cmp.Compare(a.Pos, b.Pos) })
	s.Mentions, s.Prefixes = slices.Compact(s.Mentions), s.prefixMentions()
	for _, e := range c.errors {
		s.Problems = append(s.Problems, outline.Problem{Pos: e.Pos, Message: e.Message})
	}
	for _, w := range c.warnings {
		s.Problems = append(s.Problems, outline.Problem{Pos: w.Pos, Message: strings.TrimPrefix(w.Message, "warning: "), Warning: true})
	}
	return &s.Outline
}

// Choices says what may be written after the start of a source, which is in UTF-8 with line feeds.
func Choices(name, start string, o Options) *outline.Outline {
	const placeholder, room = "x", 2000
	text := start + placeholder
	s := &survey{probe: len(start), blanks: len(text)}
	runSurvey(name, []byte(text+strings.Repeat(" ", room)), o, s)
	return &s.Outline
}

// Words divides a text into tokens and comments, whatever its mistakes.
func Words(text string, classic bool) []outline.Word {
	return syntax.Words(&source.File{Text: text, Classic: classic})
}

// Format returns a source in the standard layout. It needs only to have no error of syntax.
func Format(name string, text []byte, o Options) ([]byte, error) {
	s := &survey{keepsMarks: true}
	c := runSurvey(name, text, o, s)
	if s.mistake != nil {
		return nil, &Errors{c.render(*s.mistake)}
	} else if s.Main == nil {
		return nil, c.failure()
	}
	formatted, ok := s.parser.Layout()
	if first, _, _ := strings.Cut(string(text), "\n"); strings.HasSuffix(first, "\r") {
		formatted = strings.ReplaceAll(formatted, "\n", "\r\n")
	}
	if decoded, err := textfile.Decode([]byte(formatted)); !ok || err != nil || decoded != strings.ReplaceAll(formatted, "\r\n", "\n") {
		return nil, errors.New(name + " cannot be laid out without changing what it means")
	}
	return []byte(formatted), nil
}

// watch prepares the parser of a file.
func (s *survey) watch(p *syntax.Parser, file *source.File) {
	blanks := source.Pos(0)
	if s.Main == nil {
		if s.Main, s.parser = file, p; s.blanks > 0 {
			blanks = file.Base + source.Pos(s.blanks)
		} else if s.keepsMarks {
			p.KeepMarks()
		}
	}
	p.Tolerate(blanks)
}

func (c *checker) noteMistakes(p *syntax.Parser, last *syntax.Error) {
	if last != nil {
		p.Mistakes = append(p.Mistakes, *last)
	}
	for _, e := range p.Mistakes {
		c.survey.Unread = cmp.Or(c.survey.Unread, e.Pos)
		if c.add(e); p == c.survey.parser && c.survey.mistake == nil {
			c.survey.mistake = &e
		}
	}
	p.Mistakes = nil
}

// broken keeps what an unreadable item seems to declare from causing more errors.
func (c *checker) broken(n *syntax.Broken) {
	if n.Declares == nil {
		return
	}
	if earlier, found := c.names.Local(n.Declares.Text); found {
		earlier.promised = false
	} else if n.Words == nil {
		c.declare(n.Declares, &symbol{kind: variableKind, known: invalid})
	}
	c.firstReport(n.Declares.Text)
	for _, word := range n.Words {
		c.firstReport("::" + word)
	}
}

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
