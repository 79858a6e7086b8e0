package repl

import (
	"bytes"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/printable"
)

// A terminal that has been asked to puts these around what is pasted.
const (
	askForBrackets, noBrackets = "\x1b[?2004h", "\x1b[?2004l"
	pasteStart, pasteEnd       = "\x1b[200~", "\x1b[201~"
)

// pastedText returns the pending input that was pasted.
func (e *editor) pastedText() []byte {
	if e.pasting = e.pasting && len(e.in.pending) > e.behind; !e.pasting {
		return nil
	}
	return e.in.pending[:len(e.in.pending)-e.behind]
}

func (e *editor) hasPastedLine() bool { return bytes.IndexByte(e.pastedText(), '\n') >= 0 }

// takePastedLine shows and returns a whole pasted line. It needs no editing, and
// readline would draw it again for each character.
func (e *editor) takePastedLine(continued bool) []byte {
	line := e.in.take(bytes.IndexByte(e.pastedText(), '\n') + 1)
	fmt.Fprintf(e.screen, "%s%s", e.prompt(continued), printable.Text(string(line)))
	return line
}

// discard drops what has been typed or pasted ahead.
func (e *editor) discard() { e.in.pending, e.pasting = nil, false }

// findPaste notes a paste at the head of the pending input: one in brackets, or
// from a terminal that has none, several lines of text that came at once.
func (e *editor) findPaste() error {
	in := e.in
	for in.fill(0) {
	}
	for len(in.pending) > 1 && len(in.pending) < len(pasteStart) && strings.HasPrefix(pasteStart, string(in.pending)) && in.fill(patience) {
	}
	text, after := in.pending, []byte(nil)
	if bytes.HasPrefix(text, []byte(pasteStart)) {
		for from := 0; !bytes.Contains(in.pending[from:], []byte(pasteEnd)); {
			from = max(0, len(in.pending)-len(pasteEnd))
			if err := in.await(); err != nil {
				return err
			}
		}
		text, after, _ = bytes.Cut(in.pending[len(pasteStart):], []byte(pasteEnd))
	} else if !bytes.ContainsAny(bytes.TrimRight(text, "\r\n"), "\r\n") || bytes.ContainsFunc(text, isEditingKey) {
		return nil
	}
	text = bytes.Map(func(r rune) rune {
		if r == '\r' {
			return '\n'
		} else if isEditingKey(r) {
			return utf8.RuneError
		}
		return r
	}, bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")))
	in.pending, e.behind, e.pasting = append(text, after...), len(after), true
	return nil
}

func isEditingKey(r rune) bool { return unicode.IsControl(r) && r != '\t' && r != '\r' && r != '\n' }
