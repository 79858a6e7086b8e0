package lang_test

import (
	"iter"
	"strings"
	"testing"

	"github.com/pvm/pvm/lang"
)

type emptyWorkspace struct{}

func (emptyWorkspace) Find(string) *lang.Declaration       { return nil }
func (emptyWorkspace) Owners(string) []*lang.Declaration   { return nil }
func (emptyWorkspace) Words(string, bool) iter.Seq[string] { return func(func(string) bool) {} }

var entriesByLines = [][]string{
	0: {
		"write (", "write sqrt( 1", "begin write 1", "{ write 1\n", `write "abc`, "write 1 +", "write 1,", "let x", "let x =",
		"procedure f", "procedure f( int a", "procedure f( int a -> int )\n", "if true", "if true then 1", "while true do",
		"repeat write 1", "for i = 1 to", "case 1 of 1 : write 1\n", "try", "try write 1", "structure s(", "structure s( int a ;",
		"let v = @1 of int[ 1,", "let v = vector 1::2", "let f = proc( int a )", "forward f", "raise", "include", "forward f( int",
	},
	1: {"", "write )", "write 1 1", "end", "write x\nbegin", "begin ?", "{ forward f }", "write 1 % ", "1 ; 2\n3", "1\n\n! c\n2", "1\nend", "1\n- 1", "1\n\"open"},
	2: {"if a then b\nelse c\nd", "repeat a while b\ndo c\nd", "write 1\n, 2", "forward f\nprocedure f ; {}\nf", "\"a\nb\"\nc", "{ 1\n2 2\n}"},
}

func TestMeasureEntry(t *testing.T) {
	for want, texts := range entriesByLines {
		for _, text := range texts {
			if got := lang.MeasureEntry(text, options, emptyWorkspace{}); got != want {
				t.Errorf("%q: got %d lines, want %d", text, got, want)
			}
		}
	}
}

func FuzzEntries(f *testing.F) {
	for _, texts := range entriesByLines {
		for _, text := range texts {
			f.Add(text)
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		if lines := lang.MeasureEntry(text, options, emptyWorkspace{}); lines > 1+strings.Count(text, "\n") {
			t.Errorf("the entry has %d lines", lines)
		}
		if program, err := lang.CheckLiteral("t", []byte(text), "proc()", options); err == nil && program.Main != nil && program.Main.Signature != "proc()" {
			t.Errorf("the literal is a %s", program.Main.Signature)
		}
	})
}
