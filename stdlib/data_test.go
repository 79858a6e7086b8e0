package stdlib_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/stdlib"
)

func withArgument(arg string) engine.Config {
	return engine.Config{Host: stdlib.Host{Files: true, Options: []string{"pvm", "test.psa", arg}}}
}

func TestDataNeedsPermission(t *testing.T) {
	for _, call := range []string{
		`write read.file( "a" )`, `write.file( "a","" )`, `write upb( csv.read( "a" ) )`,
		`write csv.scan( "a",proc( *string r -> bool ) ; true )`, `csv.write( "a",vector 1::1,1::1 of "a" )`,
	} {
		enginetest.Expect(t, engine.Config{}, "try "+call+" catch e do write e( error.explain )", "this program may not use files")
	}
}

func TestScanOfAFileLargerThanTheHeap(t *testing.T) {
	path := filepath.Join(t.TempDir(), "large.csv")
	if err := os.WriteFile(path, []byte("n;name\r\n"+strings.Repeat("3;caf\xe9 au lait, no sugar\r\n", 400_000)), 0o600); err != nil {
		t.Fatal(err)
	}
	c := withArgument(path)
	c.Heap = 2 << 20
	enginetest.Expect(t, c, `let sum := 0
		write csv.scan( args( 1 ),proc( *string r -> bool ) ; { if r( 2 ) = "café au lait, no sugar" do sum := sum + parse.int( r( 1 ) ) ; true } )," ",sum`,
		"400001 1200000")
	if got := enginetest.Run(c, `write upb( csv.read( args( 1 ) ) )`); got.Code() != fault.Heap {
		t.Errorf("reading it whole gave %v", got.Err)
	}
}

// Each file ends in a mistake, which a reader that stops in time never meets.
func TestReadingCSVStopsAtTheHeapsLimit(t *testing.T) {
	for name, text := range map[string]string{
		"many rows":  "a,b\n" + strings.Repeat("1,2\n", 100_000),
		"many cells": strings.Repeat("a,", 1<<20) + "a\n",
		"long cell":  "a,b\n1,2\n3," + strings.Repeat("x", 4<<20) + "\n",
	} {
		path := filepath.Join(t.TempDir(), "large.csv")
		if err := os.WriteFile(path, []byte(text+`"open`), 0o600); err != nil {
			t.Fatal(err)
		}
		c := withArgument(path)
		c.Heap = 2 << 20
		if got := enginetest.Run(c, `write upb( csv.read( args( 1 ) ) )`); got.Code() != fault.Heap {
			t.Errorf("%s: got %v", name, got.Err)
		}
	}
}

func TestAnUnnamedColumnThatIsFilledLate(t *testing.T) {
	path := filepath.Join(t.TempDir(), "late.csv")
	if err := os.WriteFile(path, []byte("Day,What,\n"+strings.Repeat("1,Tea,\n", 1000)+"2,Refund,CR\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	enginetest.Expect(t, withArgument(path), `let rows = csv.read( args( 1 ) )
		write upb( rows( 1 ) )," ",rows( 1002,3 )," ",csv.scan( args( 1 ),proc( *string r -> bool ) ; upb( r ) = 3 )`, "3 CR 1002")
}

func TestOneNULInATextIsNamed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "padded.csv")
	if err := os.WriteFile(path, []byte("name,city\nAda\x00,London\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got := enginetest.Run(withArgument(path), `write upb( csv.read( args( 1 ) ) )`); got.Err == nil || !strings.Contains(got.Err.Error(), "holds a NUL") {
		t.Errorf("got %v", got.Err)
	}
}

func TestJSONNesting(t *testing.T) {
	deepest := strings.Repeat("[", 10_000) + strings.Repeat("]", 10_000)
	enginetest.Expect(t, withArgument(deepest), `let p = json.parse( args( 1 ) )
		write json.format( p ) = args( 1 ),"'n"
		let inner = p( list.value,1 )
		try write json.format( list.box( @1 of pntr[ inner,p ] ) ) catch e do write e( error.explain ),"'n"
		try write json.parse( "[" ++ args( 1 ) ++ "]" ) = nil catch e do write e( error.explain )`,
		"true\nJSON cannot hold values nested more than 10000 levels deep\n"+
			"cannot parse the JSON: line 1, column 10001: arrays and objects are nested more than 10000 levels deep")
}

// FuzzJSON holds parsing and formatting to what encoding/json reads.
func FuzzJSON(f *testing.F) {
	for _, text := range []string{`{"a":[1,-2.5e3,"\u0041\\",null],"":{}}`, `[1,`, "\"\xff\"", "1 é", `-`, "\x00", `"\é"`} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got := enginetest.Run(withArgument(text), `write json.format( json.parse( args( 1 ) ) )`)
		if got.Err != nil {
			if !strings.Contains(got.Err.Error(), ", column ") {
				t.Fatal(got.Err)
			}
			return
		}
		var before, after any // as encoding/json has it
		if json.Unmarshal([]byte(strings.TrimPrefix(text, "\ufeff")), &before) != nil || json.Unmarshal([]byte(got.Output), &after) != nil || !cmp.Equal(before, after) {
			t.Errorf("%q became %q", text, got.Output)
		}
	})
}
