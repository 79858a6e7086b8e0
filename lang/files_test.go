package lang_test

import (
	"io/fs"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/pvm/pvm/lang"
)

func TestInclude(t *testing.T) {
	files := fstest.MapFS{}
	for name, text := range map[string]string{
		"lib/a.psa":    "include \"b.psa\"\nlet a = b + 1",
		"lib/b.psa":    "let b = 1\n?",
		"old.S":        "%title\nlet old = maxint\n? anything",
		"soft.psa":     "procedure try( int n ) ; write n\nlet output := 1\nprocedure f ; { let raise = 1 }",
		"words.psa":    `let text = "a" ; let limit = 1`,
		"ping.psa":     `include "pong.psa" ; let ping = pong`,
		"pong.psa":     `include "./ping.psa" ; let pong = 1`,
		"broken.psa":   "\nbegin",
		"mistyped.psa": "\nwrite 1 + nil",
		"binary.psa":   "\x00\x00\x00\x00",
		"value.psa":    "1",
		"deep.psa":     strings.Repeat("{", 600) + strings.Repeat("}", 600),
	} {
		files[name] = &fstest.MapFile{Data: []byte(text)}
	}
	o := options
	o.ReadFile = func(path string) ([]byte, error) {
		if path == "endless" {
			return make([]byte, lang.MaxSource+1), nil
		}
		return fs.ReadFile(files, path)
	}
	for text, want := range map[string]string{
		`include "lib/a.psa" ; write a,b`:                                   "",
		`include "lib/b.psa" ; include "lib/a.psa" ; include "lib/./a.psa"`: "",
		`include "old.S" ; write old`:                                       "",
		`include "soft.psa" ; try( 1 ) ; output := 2 ; write output`:        "",
		`include "soft.psa" ; try raise nil catch e do output s.o,1`:        "",
		`{ include "lib/b.psa" ; write b } ; write b`:                       `t.psa:1:43: "b" is not declared`,
		`let b = 0 ; include "lib/b.psa"`:                                   `lib/b.psa:1:5: "b" is already declared in this scope, on line 1 of t.psa`,
		`include "ping.psa" ; write ping,pong`:                              "",
		`include "words.psa" ; let p = text text from 0,0 to limit,0`:       "",
		`include "t.psa"`:                 "",
		`include "absent.psa" ; write a`:  `t.psa:1:1: cannot include "absent.psa": absent.psa: file does not exist`,
		`include "broken.psa"`:            `broken.psa:2:1: this "begin" is never closed`,
		`include "mistyped.psa"`:          "mistyped.psa:2:9: ",
		`include "binary.psa"`:            "this is a binary file",
		`include "endless"`:               "the source is too large",
		`let x = { include "value.psa" }`: "value.psa:1:1: this gives an int that nothing uses",
		strings.Repeat("{", 600) + `include "deep.psa"` + strings.Repeat("}", 600): "deep.psa:1:400: this is nested more than 1000",
	} {
		_, err := lang.Check("t.psa", []byte(text), o)
		if want != "" {
			wantError(t, err, want)
		} else if err != nil {
			t.Errorf("%s: %v", text, err)
		}
	}
	wantError(t, check(`include "lib/a.psa"`), "files may not be read here")
}
