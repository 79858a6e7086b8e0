package lsp

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"go.lsp.dev/protocol"

	"github.com/pvm/pvm/internal/code/outline"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/lang"
)

// A cursor is a place in an open document. What is asked there depends only on the text before it.
type cursor struct {
	*document
	path, before string
}

func (s *snapshot) cursorAt(p protocol.TextDocumentPositionParams) (c cursor, isOpen bool) {
	c.path = pathOf(p.TextDocument.URI)
	if c.document = s.documents[c.path]; c.document != nil {
		c.before = c.text[:c.offset(p.Position)]
	}
	return c, c.document != nil
}

// words ends with a name at the cursor, unless that is in a string or a comment.
func (c cursor) words() []outline.Word { return lang.Words(c.before+" x", source.IsClassic(c.path)) }

func (s *server) Completion(_ context.Context, p *protocol.CompletionParams) (protocol.CompletionResult, error) {
	list := &protocol.CompletionList{Items: []protocol.CompletionItem{}}
	c, isOpen := s.cursorAt(p.TextDocumentPositionParams)
	if !isOpen {
		return list, nil
	}
	words, begun := c.words(), nameBefore(c.before)
	if words[len(words)-1].Sort != outline.Name {
		return list, nil
	}
	start := len(c.before) - len(begun)
	v, typed := newView(s.snapshot, lang.Choices(c.path, c.before[:start], s.options())), c.span(start, len(c.before))
	// After a bracket or a colon, only fields are worth offering unasked.
	if p.Context.TriggerKind == protocol.CompletionTriggerKindTriggerCharacter && begun == "" && !v.Selecting {
		return list, nil
	}
	offer := func(name string, item protocol.CompletionItem) {
		// An editor would not take a name with points in it for one word.
		item.Label, item.TextEdit = name, &protocol.TextEdit{Range: typed, NewText: name}
		item.SortText = protocol.NewOptional(fmt.Sprintf("%06d", len(list.Items)))
		list.Items = append(list.Items, item)
	}
	for _, choice := range v.Choices {
		if e := choice.Of; e != nil && strings.HasPrefix(choice.Name, begun) {
			offer(choice.Name, protocol.CompletionItem{Kind: kinds[e.Kind].completion, Detail: protocol.NewOptional(e.Forms[0].Text), Documentation: protocol.String(v.help(e))})
		}
	}
	for word := range strings.FieldsSeq(outline.Keywords) {
		if !v.Selecting && strings.HasPrefix(word, begun) {
			offer(word, protocol.CompletionItem{Kind: protocol.CompletionItemKindKeyword})
		}
	}
	list.IsIncomplete = begun != ""
	return list, nil
}

// call returns the name before the innermost bracket that is open at the cursor, and how many arguments have ended.
func (c cursor) call() (name outline.Word, arguments uint32, found bool) {
	words, depth := c.words(), 0
	for i, w := range slices.Backward(words[:len(words)-1]) {
		switch text := c.before[w.From:w.To]; {
		case text == ")" || text == "]" || text == "}" || text == "end":
			depth++
		case text == "," && depth == 0:
			arguments++
		case text != "(" && text != "[" && text != "{" && text != "begin":
		case depth > 0:
			depth--
		case text == "(" && i > 0 && words[i-1].Sort == outline.Name:
			return words[i-1], arguments, true
		case text == "{" || text == "begin":
			return name, 0, false
		default:
			arguments = 0
		}
	}
	return name, 0, false
}

func (s *server) SignatureHelp(_ context.Context, p *protocol.SignatureHelpParams) (*protocol.SignatureHelp, error) {
	c, isOpen := s.cursorAt(p.TextDocumentPositionParams)
	if !isOpen {
		return nil, nil
	}
	name, argument, found := c.call()
	if !found {
		return nil, nil
	}
	v := newView(s.snapshot, lang.Choices(c.path, c.before[:name.From], s.options()))
	i := slices.IndexFunc(v.Choices, func(choice outline.Choice) bool {
		return choice.Name == c.before[name.From:name.To] && choice.Of != nil
	})
	if i < 0 || !strings.HasSuffix(v.Choices[i].Of.Forms[0].Text, ")") {
		return nil, nil
	}
	e := v.Choices[i].Of
	fitting := slices.IndexFunc(e.Forms, func(f outline.Form) bool { return len(f.Parameters) > int(argument) })
	help := &protocol.SignatureHelp{ActiveSignature: new(uint32(max(fitting, 0))), ActiveParameter: protocol.NewNullable(argument)}
	for _, f := range e.Forms {
		signature := protocol.SignatureInformation{Label: f.Text, Documentation: protocol.String(v.help(e))}
		for _, at := range f.Parameters {
			signature.Parameters = append(signature.Parameters, protocol.ParameterInformation{Label: protocol.ParameterInformationLabelTuple{units(f.Text[:at[0]]), units(f.Text[:at[1]])}})
		}
		help.Signatures = append(help.Signatures, signature)
	}
	return help, nil
}
