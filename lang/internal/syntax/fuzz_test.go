package syntax

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/code/source"
)

func addPrograms(f *testing.F) {
	paths, err := filepath.Glob("../../testdata/*")
	if err != nil || len(paths) == 0 {
		f.Fatalf("no seeds: %v", err)
	}
	for _, path := range append(paths, "../../../tests/testdata/seeds.psa") {
		data, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		for program := range strings.SplitSeq(string(data), "\n---\n") {
			f.Add(program, filepath.Ext(path) == ".S")
		}
	}
}

// Tokens must come in order, and each must spell the text at its position.
func FuzzScanner(f *testing.F) {
	addPrograms(f)
	f.Fuzz(func(t *testing.T, text string, classic bool) {
		file := new(source.Set).Add("t", text, classic)
		s := scanner{file: file}
		for end := 0; ; {
			token := s.next()
			if token.EOF() || token.Type == badToken || token.Type == unfinishedToken {
				if next := s.next(); !next.EOF() {
					t.Fatalf("%q follows %q", next.Value, token.Value)
				}
				return
			}
			at := int(token.pos - file.Base)
			if at < end || token.Value == "" || !strings.HasPrefix(text[at:], token.Value) {
				t.Fatalf("token %q at %d, after one that ends at %d", token.Value, at, end)
			}
			if token.Type == stringToken && len(unquote(token.Value)) > len(token.Value)-2 {
				t.Fatalf("%s grows when unquoted", token.Value)
			}
			end = at + len(token.Value)
		}
	})
}

// Items must come in order, and an error must have a place that can be shown.
func FuzzParser(f *testing.F) {
	addPrograms(f)
	f.Fuzz(func(t *testing.T, text string, classic bool) {
		var files source.Set
		meaning := func(name string) Meaning { return Meaning(len(name) % 3) }
		p := NewParser(files.Add("t", text, classic), Nesting{}, meaning)
		for last := source.Pos(0); !p.Done(); {
			item, err := p.Next()
			if err != nil {
				if err.Pos <= last || err.Message == "" || !strings.HasSuffix(files.Excerpt(err.Pos), "^") {
					t.Fatalf("error %+v after an item at %d", err, last)
				}
				return
			}
			if item.Pos() <= last {
				t.Fatalf("an item at %d follows one at %d", item.Pos(), last)
			}
			last = item.Pos()
		}
	})
}
