package pvm_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/pstore"
)

func open(t *testing.T, o pvm.Options) *pvm.Machine {
	t.Helper()
	m, err := pvm.Open(o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { succeeds(t, m.Close()) })
	return m
}

func succeeds(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func fails(t *testing.T, err error, code, part string) {
	t.Helper()
	if e, ok := errors.AsType[*pvm.Error](err); !ok || e.Code != code || !strings.Contains(e.Message, part) {
		t.Errorf("got %#v, want the code %s and %q", err, code, part)
	}
}

func errorOf[T any](_ T, err error) error { return err }

// install commits a procedure of the signature, under the key "f".
func install(t *testing.T, m *pvm.Machine, signature, literal string) {
	t.Helper()
	succeeds(t, m.Run(t.Context(), "install", fmt.Sprintf(`structure h( proc%s p ) ; s.enter( "f",root(),h( %s ) ) ; commit()`, signature, literal)))
}

func installIdentity(t *testing.T, m *pvm.Machine, of string) {
	t.Helper()
	install(t, m, fmt.Sprintf("( %s -> %[1]s )", of), fmt.Sprintf("proc( %s x -> %[1]s ) ; x", of))
}

func TestAPagedVectorComesBack(t *testing.T) {
	m := open(t, pvm.Options{Store: filepath.Join(t.TempDir(), "test.store")})
	install(t, m, "( *int -> *int )", `proc( *int v -> *int ) ; { structure k( *int kept ) ; s.enter( "k",root(),k( v ) ) ; commit() ; v }`)
	want := make([]int64, 5250)
	for i := range want {
		want[i] = int64(i)
	}
	got, err := m.Call(t.Context(), "f", want)
	if diff := cmp.Diff(any(want), got); err != nil || diff != "" {
		t.Errorf("error: %v\n%s", err, diff)
	}
}

func TestValuesGoInAndComeBack(t *testing.T) {
	m := open(t, pvm.Options{})
	for _, test := range []struct {
		of       string
		in, want any
	}{
		{"int", math.MinInt64, int64(math.MinInt64)},
		{"int", uint8(200), int64(200)},
		{"real", 3, 3.0},
		{"real", float32(0.5), 0.5},
		{"bool", true, true},
		{"string", "größe\xff", "größe\xff"},
		{"*cint", [2]int{1, 2}, []int64{1, 2}},
		{"**string", [][]string{{"a", ""}, nil}, [][]string{{"a", ""}, {}}},
		{"*real", []any{1, 2.5}, []float64{1, 2.5}},
		{"pntr", nil, nil},
		{"pntr", (*pvm.Object)(nil), nil},
		{"pntr", map[string]any{"a": []any{1, nil, "s"}, "b": map[int]bool{7: true}},
			map[string]any{"a": []any{int64(1), nil, "s"}, "b": map[any]any{int64(7): true}}},
	} {
		installIdentity(t, m, test.of)
		got, err := m.Call(t.Context(), "f", test.in)
		if o, ok := got.(*pvm.Object); ok {
			got, err = o.Export()
		}
		if diff := cmp.Diff(test.want, got); err != nil || diff != "" {
			t.Errorf("%v as %s: %v (-want +got):\n%s", test.in, test.of, err, diff)
		}
	}
}

func TestJSONNullIsExportedAsNil(t *testing.T) {
	m := open(t, pvm.Options{})
	if err := m.Run(t.Context(), "test", `s.enter( "list",root(),json.parse( "[null,1]" ) )`); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(any(map[string]any{"list": []any{nil, int64(1)}}), must(must(m.Root()).Export())); diff != "" {
		t.Error(diff)
	}
}

func TestWrongValuesAreRefused(t *testing.T) {
	m, other := open(t, pvm.Options{}), open(t, pvm.Options{})
	root, cycle := must(m.Root()), []any{nil}
	cycle[0] = cycle
	copied := *root
	for _, test := range []struct {
		of   string
		in   any
		part string
	}{
		{"int", 1.5, "a Go float64 where int"},
		{"string", nil, "nil where string"},
		{"*int", []string{"a"}, "a Go string where int"},
		{"string", root, "table where string"},
		{"proc()", root, "table where proc()"},
		{"pntr", must(other.Root()), "not from this machine"},
		{"pntr", &pvm.Object{}, "not from this machine"},
		{"pntr", &copied, "a copy"},
		{"pntr", make(chan int), "chan int"},
		{"pntr", map[float64]int{1: 1}, "a Go float64 where int"},
		{"pntr", cycle, "cycle"},
	} {
		installIdentity(t, m, test.of)
		fails(t, errorOf(m.Call(t.Context(), "f", test.in)), "argument", test.part)
	}
	fails(t, errorOf(m.Call(t.Context(), "f", uint64(math.MaxUint64))), "overflow", "too large")
	fails(t, errorOf(m.Call(t.Context(), "f")), "argument", "0 arguments")
	fails(t, errorOf(m.Call(t.Context(), "g")), "nil", `"g"`)
	fails(t, errorOf(root.Call(t.Context())), "class", "cannot call table")
	fails(t, errorOf(m.New("p( &int a )", 1)), "argument", "not a class")
	fails(t, errorOf(m.New("p( int a )")), "argument", "has 1 field, and not 0")
	fails(t, must(m.New("p( int a )", 1)).Set("b", 1), "class", `no field "b"`)
	fails(t, errorOf((*pvm.Object)(nil).Get("a")), "nil", "nil")
	install(t, m, "()", "proc() ; nullproc")
	fails(t, errorOf(m.Call(t.Context(), "f")), "nil", "nullproc")
}

func TestCopiesAreBounded(t *testing.T) {
	m := open(t, pvm.Options{Heap: 4 << 20})
	node := must(m.New("node( pntr a ; pntr b )", nil, nil))
	first := node
	for range 60 {
		node = must(m.New("node( pntr a ; pntr b )", node, node))
	}
	fails(t, errorOf(node.Export()), "heap", "larger than")
	succeeds(t, first.Set("a", node))
	fails(t, errorOf(node.Export()), "argument", "cycle")
	fails(t, first.Set("a", strings.Repeat("x", 64<<20)), "heap", "")
	succeeds(t, first.Set("a", "small"))
}

func TestObjectsSurviveCollectionAndAreReleased(t *testing.T) {
	m := open(t, pvm.Options{Heap: 4 << 20})
	kept := must(m.New("note( string text ; int n )", "kept", 1))
	for i := range 2000 {
		must(m.New("note( string text ; int n )", strings.Repeat("x", 10_000), i))
		if i%50 == 0 {
			runtime.GC()
		}
	}
	if text := must(kept.Get("text")); text != "kept" {
		t.Errorf("the text is now %.40q", text)
	}
}

func TestFailureRollsBack(t *testing.T) {
	m := open(t, pvm.Options{})
	install(t, m, "( int -> int )", "{ let n := 0 ; proc( int d -> int ) ; { n := n + 1 ; n div d } }")
	fails(t, errorOf(m.Call(t.Context(), "f", 0)), "division", "install:1:")
	succeeds(t, m.Run(t.Context(), "p", `s.enter( "f",root(),nil ) ; abort`))
	fails(t, m.Run(t.Context(), "p", `s.enter( "f",root(),nil ) ; exit( 3 )`), "exit", "3")
	if got := must(m.Call(t.Context(), "f", 1)); got != int64(1) {
		t.Errorf("the count is %v", got)
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	fails(t, errorOf(m.Call(ended, "f", 1)), "interrupted", "canceled")
}

func TestStoredCodeBindsRegisteredFunctions(t *testing.T) {
	o := pvm.Options{Store: filepath.Join(t.TempDir(), "s")}
	m := open(t, o)
	succeeds(t, m.Register("go.twice", func(n int) int { return 2 * n }))
	install(t, m, "( int -> int )", "proc( int n -> int ) ; go.twice( n ) + 1")
	succeeds(t, m.Close())

	// The store is sound to a checker that lacks the function.
	store := must(engine.Location(o.Store).Open(pstore.Options{}))
	succeeds(t, errorOf(engine.Check(store, func(err error) { t.Error(err) })))
	succeeds(t, store.Close())

	m = open(t, o)
	fails(t, errorOf(m.Call(t.Context(), "f", 1)), "host", "go.twice")
	succeeds(t, m.Register("go.twice", func(_ context.Context, n int8) (int64, error) { return 20 * int64(n), nil }))
	if got := must(m.Call(t.Context(), "f", 2)); got != int64(41) {
		t.Errorf("got %v", got)
	}
	fails(t, errorOf(m.Call(t.Context(), "f", 300)), "overflow", "int8")
}

func TestRegisteredFunctions(t *testing.T) {
	var out strings.Builder
	m, sentinel := open(t, pvm.Options{Stdout: &out}), errors.New("no luck")
	for name, f := range map[string]any{
		"go.fail":  func() error { return sentinel },
		"go.panic": func() { panic("boom") },
		"go.enter": func() error { return m.Commit() },
		"go.close": func() error { return m.Close() },
		"go.show":  func(v any, o *pvm.Object, rows [][]int) string { return fmt.Sprint(v, o == nil, rows) },
		"go.wrong": func() any { return struct{}{} },
	} {
		succeeds(t, m.Register(name, f))
	}
	for source, want := range map[string]error{"go.fail": sentinel, "transact( go.fail )": sentinel, "go.enter": pvm.ErrBusy, "go.close": pvm.ErrBusy} {
		if err := m.Run(t.Context(), "p", source); !errors.Is(err, want) {
			t.Errorf("%s: %v", source, err)
		}
	}
	fails(t, m.Run(t.Context(), "p", "go.panic"), "host", "go.panic: panic: boom")
	fails(t, m.Run(t.Context(), "p", "let p = go.wrong"), "argument", "the result of go.wrong")
	succeeds(t, m.Run(t.Context(), "p", `structure h( proc( -> string ) f )
		write compile( "proc( -> string ) ; go.show( int.box( 4 ),nil,vector 1::1,1::2 of 7 )",h( proc( -> string ) ; "" ) )( f )()`))
	if out.String() != "4 true [[7 7]]" {
		t.Errorf("wrote %q", out.String())
	}

	type endless []endless
	fails(t, m.Register("commit", func() {}), "exists", "commit")
	fails(t, m.Register("go.fail", func() {}), "exists", "go.fail")
	for name, f := range map[string]any{
		"while": func() {}, "a b": func() {}, "a": 1, "b": nil, "c": fmt.Sprint, "d": func(chan int) {}, "e": func(endless) {}, "f": strings.Cut,
	} {
		fails(t, m.Register(name, f), "argument", "cannot register")
	}
}

func TestNothingIsGrantedByDefault(t *testing.T) {
	path := filepath.Join(t.TempDir(), "lib.psa")
	succeeds(t, os.WriteFile(path, []byte("let k = 7"), 0o600))
	t.Setenv("PVM_TEST", "set")
	include := `include "` + path + `"`
	compiled := `structure h( proc() f ) ; let r = compile( "proc() ; { ` + strings.ReplaceAll(include, `"`, `'"`) + ` }",h( proc() ; {} ) )
		if r is error.record do raise r`
	m := open(t, pvm.Options{})
	granted := open(t, pvm.Options{Files: true, Environment: os.Environ()})
	for _, source := range []string{
		include, compiled, `assert( open( "` + path + `",0 ) ~= nullfile,"" )`, `assert( getenv( "PVM_TEST" ) = "set","" )`,
	} {
		if m.Run(t.Context(), "p", source) == nil {
			t.Errorf("%s is allowed", source)
		}
		succeeds(t, granted.Run(t.Context(), "p", source))
	}
	if _, err := pvm.Open(pvm.Options{Store: path}); err == nil {
		t.Error("a source file opens as a store")
	}
}

func TestUseAfterClose(t *testing.T) {
	m := open(t, pvm.Options{})
	root := must(m.Root())
	succeeds(t, m.Close())
	for i, err := range []error{m.Run(t.Context(), "p", ""), m.Commit(), errorOf(root.Get(1)), root.Set(1, 1), new(pvm.Machine).Rollback()} {
		if err != pvm.ErrClosed {
			t.Errorf("use %d: %v", i, err)
		}
	}
}

func TestConcurrentCallsRunOrAreRefused(t *testing.T) {
	m := open(t, pvm.Options{})
	install(t, m, "( -> int )", "{ let n := 0 ; proc( -> int ) ; { n := n + 1 ; n } }")
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			for done := 0; done < 500; runtime.Gosched() {
				if _, err := m.Call(t.Context(), "f"); err == nil {
					done++
				} else if err != pvm.ErrBusy {
					t.Error(err)
					return
				}
			}
		})
	}
	group.Wait()
	if got := must(m.Call(t.Context(), "f")); got != int64(2001) {
		t.Errorf("the count is %v", got)
	}
}
