package lang

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/outline"
	"github.com/pvm/pvm/internal/code/source"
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
