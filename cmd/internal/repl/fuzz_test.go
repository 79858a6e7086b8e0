package repl

import (
	"bytes"
	"context"
	"io"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

func TestAKeyTakesNoPartOfTheNext(t *testing.T) {
	for _, key := range []string{"\x18\x18", "\x16\x16", "\x1b\x18", "\x16\x1b[A", "\x1b\x1b[D", "\x1b[é", "\x1b[[A"} {
		if size := keySize([]byte(key + "a")); size != len(key) {
			t.Errorf("%q is taken to have %d bytes", key, size)
		}
	}
}

// Any input must come apart into keys of bounded length, whose ends do not depend on what follows. No key
// may type a control character or part of a character, or leave a line that cannot be drawn or undone.
func FuzzKeys(f *testing.F) {
	for _, input := range []string{
		"let é = 1\x1bb\x1b[1;5D\x1bt\x14\x17\x19\x1by\x1f", "e\u0301 b\x1bOH\x1b2\x1bd\x1b.\x1b.\x1bc\x18\x15\x1br", "\x1b[[A\x16\t\x1b\x1b\x1b[3~\x18\x18a\x1b[é",
		pasteStart + "a\tb\r\n\x1b" + pasteEnd + "\x1b\\",
	} {
		f.Add(input)
	}
	f.Fuzz(func(t *testing.T, input string) {
		for rest := []byte(input); len(rest) > 0; {
			size := keySize(rest)
			if size == 0 {
				if len(strings.Map(withoutParameters, string(rest))) > 8 {
					t.Errorf("%q is still no key", rest)
				}
				break
			} else if utf8.Valid(rest) && (!utf8.Valid(rest[:size]) || keySize(rest[:size]) != size && !bytes.HasSuffix(rest[:size], []byte(escape+escape))) {
				t.Fatalf("%q starts with the key %q", rest, rest[:size])
			}
			rest = rest[size:]
		}
		h := &history{entries: []string{"print a", "", "b c"}}
		e := &editor{in: &Input{pending: []byte(input), err: io.EOF, ctx: context.Background()}, display: &display{}, history: h, actions: make(chan func(*line), 1)}
		l := &line{history: h}
		for key, _, err := e.nextCountedKey(); err == nil && len(l.text) < 1000; key, _, err = e.nextCountedKey() {
			before, given := l.draft, e.translate(key)
			text := slices.Clone(l.text)
			if _, moves := readlineKeys[key]; moves || key == "\x1b<" || key == "\x1b>" {
				l.backward()
			} else if given == string(actionMark) {
				if action := <-e.actions; actionKeys[key] != nil {
					action(l)
				}
			} else if l.replace(l.cursor, l.cursor, []rune(given)); !utf8.ValidString(given) || strings.ContainsFunc(given, unicode.IsControl) {
				t.Fatalf("%q types %q", key, given)
			}
			if l.settle(before); l.cursor < 0 || l.cursor > len(l.text) || !slices.Equal(before.text, text) {
				t.Fatalf("%q makes %+v of %q", key, l.draft, string(text))
			}
			if drawn := layOut(l.draft, 7, palette{}); drawn.cursorRow >= len(drawn.rows) {
				t.Fatalf("%+v is drawn as %+v", l.draft, drawn)
			}
		}
		if l.revert(); len(l.text) > 0 {
			t.Errorf("undoing it all leaves %q", string(l.text))
		}
	})
}

func withoutParameters(r rune) rune {
	if '0' <= r && r <= '?' || r == utf8.RuneError {
		return -1
	}
	return r
}
