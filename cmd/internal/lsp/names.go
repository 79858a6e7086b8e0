package lsp

import (
	"context"
	"strings"

	"go.lsp.dev/protocol"

	"github.com/pvm/pvm/internal/code/outline"
	"github.com/pvm/pvm/internal/code/types"
)

// kinds has what the protocol calls each of ours.
var kinds = map[outline.Kind]struct {
	symbol     protocol.SymbolKind
	completion protocol.CompletionItemKind
}{
	outline.Constant:   {protocol.SymbolKindConstant, protocol.CompletionItemKindConstant},
	outline.Variable:   {protocol.SymbolKindVariable, protocol.CompletionItemKindVariable},
	outline.Persistent: {protocol.SymbolKindVariable, protocol.CompletionItemKindVariable},
	outline.Procedure:  {protocol.SymbolKindFunction, protocol.CompletionItemKindFunction},
	outline.Class:      {protocol.SymbolKindStruct, protocol.CompletionItemKindStruct},
	outline.Field:      {protocol.SymbolKindField, protocol.CompletionItemKindField},
	outline.Test:       {symbol: protocol.SymbolKindMethod},
}

// nameAfter returns as much of the start of a text as could be part of a name, and nameBefore of its end.
func nameAfter(text string) string {
	return text[:len(text)-len(strings.TrimLeftFunc(text, types.IsNameChar))]
}

func nameBefore(text string) string { return text[len(strings.TrimRightFunc(text, types.IsNameChar)):] }

// Hover is in plain text, since a comment is not Markdown.
func (s *server) Hover(_ context.Context, p *protocol.HoverParams) (*protocol.Hover, error) {
	v, mentions := s.at(p.TextDocumentPositionParams)
	if len(mentions) == 0 {
		return nil, nil
	}
	var text strings.Builder
	for _, m := range mentions {
		for _, f := range m.Of.Forms {
			text.WriteString(f.Text + "\n")
		}
	}
	text.WriteString("\n" + v.help(mentions[0].Of))
	return &protocol.Hover{
		Contents: &protocol.MarkupContent{Kind: protocol.MarkupKindPlainText, Value: strings.TrimSpace(text.String())},
		Range:    new(v.span(mentions[0].Pos, mentions[0].End)),
	}, nil
}

func (s *server) Definition(_ context.Context, p *protocol.DefinitionParams) (protocol.DefinitionResult, error) {
	v, mentions := s.at(p.TextDocumentPositionParams)
	list := protocol.LocationSlice{}
	for _, m := range mentions {
		if m.Of.Pos != 0 {
			list = append(list, v.location(v.definition(m.Of)))
		}
	}
	return list, nil
}

func (s *server) DocumentHighlight(_ context.Context, p *protocol.DocumentHighlightParams) ([]protocol.DocumentHighlight, error) {
	v, mentions := s.at(p.TextDocumentPositionParams)
	list := []protocol.DocumentHighlight{}
	for _, m := range v.Mentions {
		if len(mentions) > 0 && m.Of == mentions[0].Of && v.isMain(m.Pos) {
			list = append(list, protocol.DocumentHighlight{Range: v.span(m.Pos, m.End), Kind: protocol.DocumentHighlightKindText})
		}
	}
	return list, nil
}

// outermost returns the definitions that the main file has outside all blocks.
func (v *view) outermost() (list []outline.Mention) {
	for _, m := range v.Mentions {
		if m.Of.Outermost && m.Pos == m.Of.Pos && v.isMain(m.Pos) {
			list = append(list, v.definition(m.Of))
		}
	}
	return list
}

func (v *view) symbol(m outline.Mention) protocol.DocumentSymbol {
	e, name := m.Of, v.span(m.Pos, m.End)
	s := protocol.DocumentSymbol{Name: e.Name, Detail: &e.Forms[0].Text, Kind: kinds[e.Kind].symbol, Range: name, SelectionRange: name}
	if e.Start != 0 {
		s.Range = v.span(e.Start, max(e.End, m.End))
	}
	for _, field := range e.Fields {
		child := v.symbol(v.definition(field))
		s.Children, s.Range.End = append(s.Children, child), child.Range.End
	}
	return s
}

func (s *server) DocumentSymbol(_ context.Context, p *protocol.DocumentSymbolParams) (protocol.DocumentSymbolResult, error) {
	v, list := s.viewOf(pathOf(p.TextDocument.URI)), protocol.DocumentSymbolSlice{}
	for _, m := range v.outermost() {
		list = append(list, v.symbol(m))
	}
	return list, nil
}

func (s *server) Symbols(_ context.Context, p *protocol.WorkspaceSymbolParams) (protocol.WorkspaceSymbolResult, error) {
	const most = 500
	has := func(text string) bool { return strings.Contains(strings.ToLower(text), strings.ToLower(p.Query)) }
	list := protocol.SymbolInformationSlice{}
	paths, _ := s.sources()
	for v := range s.viewsOf(paths, has) {
		for _, m := range v.outermost() {
			if has(m.Of.Name) {
				list = append(list, protocol.SymbolInformation{
					BaseSymbolInformation: protocol.BaseSymbolInformation{Name: m.Of.Name, Kind: kinds[m.Of.Kind].symbol}, Location: v.location(m),
				})
			}
		}
		if len(list) >= most {
			break
		}
	}
	return list, nil
}
