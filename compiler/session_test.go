package compiler_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm/compiler"
	"github.com/pvm/pvm/internal/types"
)

// enter compiles an entry and accepts it.
func enter(t *testing.T, s *compiler.Session, source string) *compiler.Entry {
	t.Helper()
	e, err := s.Compile("entry", []byte(source))
	if err != nil {
		t.Fatal(err)
	}
	s.Accept(e)
	return e
}

func TestEntriesHandOverTheirDeclarations(t *testing.T) {
	s := compiler.NewSession(options)
	first := enter(t, s, "let n := 1 ; let k = 2 ; structure box( int v ) ; forward f ; procedure f ; {} ; n + 0.5")
	want := []compiler.Declared{
		{ID: 1, Name: "n", Type: types.Int, Variable: true},
		{ID: 2, Name: "k", Type: types.Int},
		{ID: 3, Name: "f", Type: "proc()"},
	}
	if diff := cmp.Diff(want, first.Declares); diff != "" || first.Result != types.Real {
		t.Errorf("result %s; declarations (-want +got):\n%s", first.Result, diff)
	}
	const record = "entry( &int value.1 ; int value.2 ; proc() value.3 ; real value.4 )"
	if got := first.Proc.Classes[0].String(); got != record {
		t.Errorf("the entry returns %s, want %s", got, record)
	}

	second := enter(t, s, "f ; n := box( k )( v )")
	const code = "Capture f; Call 0; Capture n; Int 2; New box( int v ); GetField v of box; SetCell; New entry; Return"
	if got := instructions(t, second.Proc); got != code || !slices.Equal(second.Uses, []int{3, 1}) {
		t.Errorf("the second entry uses %v in %s", second.Uses, got)
	}
}

func TestRedeclaration(t *testing.T) {
	s := compiler.NewSession(options)
	enter(t, s, "let n := 1 ; structure box( int v )")
	again := enter(t, s, `let n := iformat( n ) ; structure box( string v )`)
	last := enter(t, s, "box( n )( v )")
	if !slices.Equal(again.Uses, []int{1}) || !slices.Equal(last.Uses, []int{2}) || last.Result != types.String {
		t.Errorf("the entries use %v and %v, and give %s", again.Uses, last.Uses, last.Result)
	}
}

func TestOnlyAcceptedEntriesCount(t *testing.T) {
	s := compiler.NewSession(options)
	if _, err := s.Compile("entry", []byte("let a = 1 ; structure s( int f )")); err != nil {
		t.Fatal(err)
	}
	for _, source := range []string{"let b = 1 ; { let c = 1 ; 1 + nil }", "a", "b", "c", "nil( f )"} {
		if _, err := s.Compile("entry", []byte(source)); err == nil {
			t.Errorf("%s compiles", source)
		}
	}
}

func TestResults(t *testing.T) {
	s := compiler.NewSession(options)
	for _, test := range []struct {
		source string
		want   types.Type
	}{
		{"", types.Void},
		{"commit()", types.Void},
		{"abort", types.Void},
		{"let x = raise nil", types.Void},
		{"1 = 1 ;", types.Bool},
		{"sqrt", "proc( real -> real )"},
		{"procedure try( int n -> int ) ; n", types.Void},
		{"try( 1 )", types.Int},
		{`try "a" catch e do "b"`, types.String},
	} {
		if got := enter(t, s, test.source).Result; got != test.want {
			t.Errorf("%s gives %s, want %s", test.source, got, test.want)
		}
	}
}

func TestClassicWidthsAreSetOnce(t *testing.T) {
	o := options
	o.Classic = true
	s := compiler.NewSession(o)
	for _, want := range []bool{true, false} {
		if code := instructions(t, enter(t, s, "1").Proc); strings.Contains(code, "i.w") != want {
			t.Errorf("got %s", code)
		}
	}
}
