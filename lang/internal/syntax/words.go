package syntax

import (
	"iter"
	"strings"

	"github.com/pvm/pvm/internal/code/outline"
	"github.com/pvm/pvm/internal/code/source"
)

// tokensFrom yields the tokens from an offset on, the end included. After one that is
// an error it goes on at the next line.
func tokensFrom(file *source.File, offset int) iter.Seq[token] {
	return func(yield func(token) bool) {
		for s := (scanner{file: file, offset: offset}); ; {
			t := s.next()
			if !yield(t) || t.EOF() {
				return
			} else if t.isError() {
				s = scanner{file: file, offset: lineEnd(file.Text, s.offset)}
			}
		}
	}
}

func (t token) isError() bool { return t.Type == badToken || t.Type == unfinishedToken }

func lineEnd(text string, from int) int {
	line, _, _ := strings.Cut(text[from:], "\n")
	return from + len(line)
}

// FindName returns the first place, from pos on, where a name stands, or 0.
func FindName(file *source.File, pos source.Pos, name string) source.Pos {
	for t := range tokensFrom(file, int(pos-file.Base)) {
		if t.Value == name {
			return t.pos
		}
	}
	return 0
}

// Words divides a text, which may have mistakes. It knows nothing of what is declared, so it
// takes the commoner soft keywords for keywords.
func Words(file *source.File) (words []outline.Word) {
	end := 0
	for t := range tokensFrom(file, 0) {
		from := int(t.pos - file.Base)
		if endsText(t) {
			from = len(file.Text)
		}
		for end < from {
			stop := min(lineEnd(file.Text, end), from)
			if comment := trimBlanks(file.Text[end:stop]); comment != "" {
				words = append(words, outline.Word{From: end + strings.Index(file.Text[end:stop], comment), To: stop, Sort: outline.Comment})
			}
			end = stop + 1
		}
		if end = from + len(t.Value); t.isError() {
			end = lineEnd(file.Text, from)
		}
		if end > from {
			words = append(words, outline.Word{From: from, To: end, Sort: sortOf(t)})
		}
	}
	return words
}

func sortOf(t token) outline.Sort {
	switch t.Type {
	case nameToken:
		switch t.Value {
		case "proc", "try", "catch", "raise", "include", "migrate", "in":
		default:
			if !isEveryday(t.Value) {
				return outline.Name
			}
		}
		return outline.Keyword
	case keywordToken:
		return outline.Keyword
	case typeToken:
		return outline.Type
	case intToken, realToken:
		return outline.Number
	case stringToken, textToken, textOpenToken, textMiddleToken, textCloseToken, unfinishedToken:
		return outline.Text
	}
	return outline.Symbol
}
