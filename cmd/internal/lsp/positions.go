package lsp

import (
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf16"

	"go.lsp.dev/protocol"
	"go.lsp.dev/uri"
)

// A page is a text with only line feeds for line ends. It turns offsets in bytes into the
// protocol's positions, whose columns count units of UTF-16, and back.
type page struct {
	text   string
	starts []int // of its lines
}

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

func newPage(text string) *page {
	p := &page{text: lineEnds.Replace(text), starts: []int{0}}
	for i := range len(p.text) {
		if p.text[i] == '\n' {
			p.starts = append(p.starts, i+1)
		}
	}
	return p
}

func units(text string) (n uint32) {
	for _, r := range text {
		n += uint32(utf16.RuneLen(r))
	}
	return n
}

func (p *page) position(offset int) protocol.Position {
	line, isStart := slices.BinarySearch(p.starts, offset)
	if !isStart {
		line--
	}
	return protocol.Position{Line: uint32(line), Character: units(p.text[p.starts[line]:offset])}
}

func (p *page) span(from, to int) protocol.Range {
	return protocol.Range{Start: p.position(from), End: p.position(to)}
}

// offset takes a position beyond the end of its line, or of the text, for that end.
func (p *page) offset(at protocol.Position) int {
	if int(at.Line) >= len(p.starts) {
		return len(p.text)
	}
	start, column := p.starts[at.Line], uint32(0)
	for i, r := range p.text[start:] {
		if r == '\n' || column >= at.Character {
			return start + i
		}
		column += uint32(utf16.RuneLen(r))
	}
	return len(p.text)
}

// pathOf returns the name by which the compiler knows a document. One that is no file has its URI.
func pathOf(u uri.URI) string {
	if !strings.HasPrefix(string(u), "file:") {
		return string(u)
	}
	return filepath.Clean(u.FsPath())
}
