package compiler_test

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm/compiler"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/testkit/standardtest"
)

var options = compiler.Options{Standards: standardtest.Names()}

func mustCompile(t *testing.T, source string) *bytecode.Proc {
	t.Helper()
	p, err := compiler.Compile("t.psa", []byte(source), options)
	if err != nil {
		t.Fatalf("%.400v", err)
	}
	return p
}

// instructions lists the code of p alone, on one line.
func instructions(t *testing.T, p *bytecode.Proc) string {
	var listing strings.Builder
	if err := bytecode.Disassemble(&listing, p); err != nil {
		t.Fatal(err)
	}
	own, _, _ := strings.Cut(listing.String(), "\n\n")
	var code []string
	for line := range strings.Lines(own) {
		if words := strings.Fields(line); words[0] == fmt.Sprint(len(code)) {
			code = append(code, strings.Join(words[1:], " "))
		}
	}
	return strings.Join(code, "; ")
}

// The loader fuses instructions by these shapes. Each source ends with the
// procedure whose code is given.
func TestShapes(t *testing.T) {
	for _, test := range []struct{ source, want string }{
		{"let k = -2 * 3 + 1\nprocedure f( real x -> real ) ; x * k", "Local 0; Real -5; MulReal; Return"},
		{"procedure f( -> int ) ; maxint + 1", "Int 9223372036854775807; Int 1; AddInt; Return"},
		{"procedure f( -> real ) ; 1 div 0 + 1 / 0", "Int 1; Int 0; DivInt; Float; Real 1; Real 0; DivReal; AddReal; Return"},
		{"procedure f( -> int ) ; 8 div -2 * 2", "Int -2; Return"},
		{"procedure f( -> int )\nline.number", "Int 2; Return"},
		{
			"procedure f( bool a,b ; pntr p ) ; if a or ~b and p ~= nil do abort",
			"Local 0; JumpIf to 8; Local 1; JumpIf to 9; Local 2; Nil pntr; Same; JumpIf to 9; Abort; Return",
		},
		{
			"procedure f( int n ) ; while n > 0 do n := 0",
			"Jump to 3; Int 0; SetLocal 0; Local 0; Int 0; CompareInt >; JumpIf to 1; Return",
		},
		{
			"procedure f( int n ) ; for i = 1 to n do n := i",
			"Int 1; Local 0; Int 1; ForEnter to 7; Local 1; SetLocal 0; ForNext to 4; Drop 3; Return",
		},
		{
			"procedure f( int n -> int ) ; case n of 1 : 2 ; default : 3",
			"Local 0; Local 1; Int 1; CompareInt =; JumpUnless to 7; Int 2; Jump to 8; Int 3; Retract 1; Return",
		},
		{
			"procedure f( -> pntr ) ; try f catch e do e",
			"Try to 5; Self; Call 0; Retract 1; Jump to 7; Local 0; Retract 1; Return",
		},
		{
			"procedure f( int a,b -> proc() ) ; proc ; a := b",
			"Local 0; NewCell; Local 2; Local 1; Closure proc#0; Return",
		},
		{
			"forward f( int )\nprocedure g ; f( 1 )\nprocedure f( int n ) ; { g ; f( n ) }",
			"Capture g; Call 0; Self; Local 0; Call 1; Return",
		},
		{
			"structure a( int v ) ; structure b( cint v ) ; structure c( int v )\nprocedure f( pntr p ) ; p( v ) := p( v )",
			"Local 0; Local 0; GetField v of c, b, a; SetField v of c, a; Return",
		},
		{
			"structure new = old( int a ; real b := 2 )\nprocedure f( -> pntr ) ; new( 1 )",
			"Int 1; Real 2; New old( int a ; real b ); Return",
		},
		{
			"procedure f( file out ) ; output out,1 : 2",
			"Local 0; Standard output: proc( file,int,int ); Local 1; Int 1; Int 2; Call 3; Drop 1; Return",
		},
		{
			"procedure f ; { let p = commit ; commit }",
			"Standard commit: proc( -> pntr ); Call 0; Standard commit: proc(); Call 0; Drop 1; Return",
		},
		{
			"procedure f( *creal v -> *creal ) ; resize( v,1,0 )",
			"Standard resize: proc( *creal,int,real -> *creal ); Local 0; Int 1; Real 0; Call 3; Return",
		},
	} {
		procs := mustCompile(t, test.source).Procs
		if got := instructions(t, procs[len(procs)-1]); got != test.want {
			t.Errorf("%s\n got: %s\nwant: %s", test.source, got, test.want)
		}
	}
}

func TestClassic(t *testing.T) {
	const want = "Standard i.w: proc( int ); Int 12; Call 1; Standard r.w: proc( int ); Int 14; Call 1; " +
		"Standard s.w: proc( int ); Int 2; Call 1; Int 2147483647; Drop 1; Return"
	for name, classic := range map[string]bool{"a.S": false, "a.s": false, "a.psa": true} {
		o := options
		o.Classic = classic
		p, err := compiler.Compile(name, []byte("\n%list\nlet m := maxint"), o)
		if err != nil {
			t.Fatal(err)
		}
		if got := instructions(t, p); got != want {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestProceduresKeepOnlyTheirOwnLines(t *testing.T) {
	padding := strings.Repeat("é", 390)
	p := mustCompile(t, "write 1\nprocedure f( int n -> int )\n{ let s = \""+padding+"\" ; 1 div n }\nwrite 2").Procs[0]
	want := []bytecode.Line{
		{File: "t.psa", Number: 3, Column: 1, Text: `{ let s = "` + padding[:2*189]},
		{File: "t.psa", Number: 3, Column: 401, Text: `é" ; 1 div n }`},
	}
	if diff := cmp.Diff(want, p.Lines); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	if got, want := p.Code[3], (bytecode.Instr{Op: bytecode.DivInt, Pos: bytecode.Pos{Line: 2, Column: 408}}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestProceduresKeepTheirWholeText(t *testing.T) {
	inner := `proc( -> string ) ; "é'"'n"`
	outer := "procedure f( int n )\nbegin\n\t! a comment\n\n\tlet a = " + inner + " ; let b = proc() ; {}\nend"
	program, err := bytecode.Decode(bytecode.Encode(mustCompile(t, "write 1 ; "+outer+" ; write 2")))
	if err != nil {
		t.Fatal(err)
	}
	f := program.Procs[0]
	if diff := cmp.Diff([]string{"", outer, inner}, []string{program.Text(), f.Text(), f.Procs[0].Text()}); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestKeptTextIsLinearInTheSource(t *testing.T) {
	for _, source := range []string{
		strings.Repeat("procedure f ; {\n", 400) + "write 1" + strings.Repeat("\n}", 400),
		"procedure f ; {" + strings.Repeat("{ let p = proc() ; {} } ; ", 400) + "}",
	} {
		kept, f := 0, mustCompile(t, source).Procs[0]
		for procs := []*bytecode.Proc{f}; len(procs) > 0; procs = append(procs[1:], procs[0].Procs...) {
			kept += len(procs[0].Source.Text)
		}
		if kept != len(source) || f.Text() != source {
			t.Errorf("%d bytes are kept of %d, and give %.80q", kept, len(source), f.Text())
		}
	}
}

func TestSavedFormsGiveTheSameCode(t *testing.T) {
	want := instructions(t, mustCompile(t, "let größe = \"a\nb\"\nwrite größe"))
	for _, source := range []string{
		"\ufefflet größe = \"a\r\nb\"\r\nwrite größe\r\n\x1a",
		"let gr\xf6\xdfe\xa0=\xa0\"a\rb\"\rwrite gr\xf6\xdfe",
		"let\u00a0größe\u202f=\t\"a\nb\"\f\nwrite\u3000größe",
	} {
		if got := instructions(t, mustCompile(t, source)); got != want {
			t.Errorf("%q: got %s, want %s", source, got, want)
		}
	}
}

func TestLongChainsUseLittleStack(t *testing.T) {
	defer debug.SetMaxStack(debug.SetMaxStack(1 << 20))
	const n = 50_000
	const prelude = "structure s( pntr next ) ; let x := 1 ; let b := true ; let p := nil\n"
	for _, source := range []string{
		"write x" + strings.Repeat(" + x", n),
		"write b" + strings.Repeat(" or b and b", n),
		"write b" + strings.Repeat(" ~= b", n),
		"p := p" + strings.Repeat("( next )", n),
		"p := p( next" + strings.Repeat(",next", n) + " )",
		strings.Repeat("if b then x := 1 else ", n) + "x := 2",
		"case x of " + strings.Repeat("1 : x := 2\n", n) + "default : x := 3",
		"let v = @1 of int[ 0" + strings.Repeat(",x", n) + " ]",
	} {
		if size := len(mustCompile(t, prelude+source).Code); size < n {
			t.Errorf("%.40s: only %d instructions", source, size)
		}
	}
}

// Any source must give an error that says where, or code that can be stored.
func FuzzCompile(f *testing.F) {
	paths, _ := filepath.Glob("../lang/testdata/*")
	for _, path := range append(paths, "../tests/testdata/seeds.psa") {
		data, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		for program := range strings.SplitSeq(string(data), "\n---\n") {
			f.Add(program)
		}
	}
	f.Fuzz(func(t *testing.T, source string) {
		p, err := compiler.Compile("t.psa", []byte(source), options)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "t.psa:") {
				t.Fatalf("the error has no place: %v", err)
			}
			return
		}
		decoded, err := bytecode.Decode(bytecode.Encode(p))
		if err != nil || !cmp.Equal(p, decoded) {
			t.Fatalf("the code changes in a round trip: %v", err)
		}
	})
}
