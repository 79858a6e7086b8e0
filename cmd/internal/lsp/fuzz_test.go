package lsp

import (
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"

	"go.lsp.dev/protocol"
)

// Positions must count units of UTF-16, and any position must lead to the start of a character on its line.
func FuzzPositions(f *testing.F) {
	f.Add("a😀é\r\nb\rc\n", uint32(0), uint32(2))
	f.Add("", uint32(1<<31), uint32(1<<31))
	f.Fuzz(func(t *testing.T, text string, line, column uint32) {
		p := newPage(strings.ToValidUTF8(text, "?")) // it comes in JSON
		offset := p.offset(protocol.Position{Line: line, Character: column})
		lines := strings.Split(p.text[:offset], "\n")
		want := protocol.Position{Line: uint32(len(lines) - 1), Character: uint32(len(utf16.Encode([]rune(lines[len(lines)-1]))))}
		endsLine := offset == len(p.text) || p.text[offset] == '\n'
		isNear := want.Line == line && (want.Character-column <= 1 || want.Character < column && endsLine) || want.Line < line && offset == len(p.text)
		if got := p.position(offset); got != want || p.offset(got) != offset || !isNear || !utf8.ValidString(p.text[offset:]) {
			t.Errorf("%d:%d is at %d, which is %v", line, column, offset, got)
		}
	})
}

// Every request must be answered at any place in any text, with ranges that lie in it. To rename and then
// rename back must change nothing.
func FuzzRequests(f *testing.F) {
	f.Add(shapes+"print norm( point( 1,2 ) )", uint(len(shapes)+7))
	f.Add("persistent m = map[ string,list[ int ] ]()\nfor k,v in m do print $\"😀{k:>4} {size( v )}\"", uint(74))
	f.Add("let é = 1 ; test \"t\" do print html\"<p>{é}\"\nappend( é,", uint(4))
	f.Fuzz(func(t *testing.T, text string, cursor uint) {
		if strings.Contains(text, "import") || strings.Contains(text, "include") {
			t.Skip("it might read any file")
		}
		ctx, id := t.Context(), protocol.TextDocumentIdentifier{URI: "untitled:f.psa"}
		s := &server{client: &editor{}, snapshot: newSnapshot(map[string]*document{}, nil), undiagnosed: make(chan *snapshot, 1)}
		open := func(text string) *page {
			s.DidOpen(ctx, &protocol.DidOpenTextDocumentParams{TextDocument: protocol.TextDocumentItem{URI: id.URI, Text: text}})
			return s.documents[pathOf(id.URI)].page
		}
		p := open(strings.ToValidUTF8(text, "?"))
		at := protocol.TextDocumentPositionParams{TextDocument: id, Position: p.position(int(cursor % uint(len(p.text)+1)))}
		textOf := func(r protocol.Range) string {
			from, to := p.offset(r.Start), p.offset(r.End)
			if from > to || p.span(from, to) != r {
				t.Fatalf("%v is not in the text", r)
			}
			return p.text[from:to]
		}
		for _, d := range s.viewAround(pathOf(id.URI)).diagnostics() {
			textOf(d.Range)
		}
		s.Completion(ctx, &protocol.CompletionParams{TextDocumentPositionParams: at})
		s.SignatureHelp(ctx, &protocol.SignatureHelpParams{TextDocumentPositionParams: at})
		s.Hover(ctx, &protocol.HoverParams{TextDocumentPositionParams: at})
		s.Definition(ctx, &protocol.DefinitionParams{TextDocumentPositionParams: at})
		symbols, _ := s.DocumentSymbol(ctx, &protocol.DocumentSymbolParams{TextDocument: id})
		for _, symbol := range symbols.(protocol.DocumentSymbolSlice) {
			if !strings.Contains(textOf(symbol.Range), textOf(symbol.SelectionRange)) {
				t.Errorf("the symbol %+v does not hold its name", symbol)
			}
		}
		uses, _ := s.References(ctx, &protocol.ReferenceParams{TextDocumentPositionParams: at})
		edits, _ := s.Formatting(ctx, &protocol.DocumentFormattingParams{TextDocument: id})
		for _, use := range uses {
			textOf(use.Range)
		}
		for _, edit := range edits {
			textOf(edit.Range)
		}
		const fresh = "fresh.name"
		if edit, err := s.Rename(ctx, &protocol.RenameParams{TextDocumentPositionParams: at, NewName: fresh}); err == nil && !strings.Contains(p.text, fresh) {
			edits := edit.Changes[id.URI]
			if len(edits) == 0 || strings.ReplaceAll(apply(p.text, edits), fresh, textOf(edits[0].Range)) != p.text {
				t.Errorf("the renaming is %+v", edit)
			}
		}
	})
}
