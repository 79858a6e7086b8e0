package engine_test

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// unwritable is a store on read-only media.
type unwritable struct{ pstore.Store }

func (unwritable) Lock(context.Context) error { return pstore.ErrReadOnly }

func startSession(t *testing.T, c engine.Config) *engine.Session {
	e, err := engine.New(c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { e.Close() })
	s, err := e.NewSession("w", engine.CompilerOptions(false, false, nil))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestReadOnlyWorkspace(t *testing.T) {
	path := filepath.Join(t.TempDir(), "store")
	s := startSession(t, engine.Config{Store: path})
	gives := func(entry, want string) {
		t.Helper()
		if results, err := s.Eval(t.Context(), "entry", []byte(entry)); err != nil || results[len(results)-1].Value.String() != want {
			t.Errorf("%s gives %v, %v; want %s", entry, results, err, want)
		}
	}
	gives("let n := 1 ; let k = 2", "2")

	file, err := pstore.Open(path, pstore.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if s = startSession(t, engine.Config{Opened: unwritable{file}, Stress: true}); !s.ReadOnly() {
		t.Error("the session thinks that it can write")
	}
	gives("structure box( int v ) ; let k := box( k + n )", "box( 3 )")
	gives("k := box( 4 ) ; k( v )", "4")
	if _, err := s.Eval(t.Context(), "entry", []byte("n := 5")); !fault.Is(err, fault.ReadOnly) {
		t.Errorf("assigning a stored variable: %v", err)
	}
	if err := s.Forget("n"); !fault.Is(err, fault.ReadOnly) {
		t.Errorf("forgetting a stored name: %v", err)
	}
	gives("n + k( v )", "5")
}

// An entry that only declares a field does not read the structures that had it.
func TestVersionsOfAStructure(t *testing.T) {
	s := startSession(t, engine.Config{Store: filepath.Join(t.TempDir(), "store")})
	eval := func(format string, args ...any) []engine.Result {
		t.Helper()
		results, err := s.Eval(t.Context(), "entry", fmt.Appendf(nil, format, args...))
		if err != nil {
			t.Fatal(err)
		}
		return results
	}
	version := 0
	declare := func() {
		version++
		eval("structure p( int a ; int f%d )", version)
	}
	eval("structure p( int a ; bool old ) ; let first = p( 7,true )")
	early := testing.AllocsPerRun(20, declare)
	for range 300 {
		declare()
		eval("first( a )")
	}
	if late := testing.AllocsPerRun(20, declare); late > 2*early {
		t.Errorf("a declaration makes %v allocations, and at first made %v", late, early)
	}
	if results := eval("structure p( int a ; real last ) ; first( a ) + p( 1,2 )( a )"); results[0].Value.String() != "8" {
		t.Errorf("got %v", results)
	}
	var stats runtime.MemStats
	runtime.GC()
	if runtime.ReadMemStats(&stats); stats.HeapAlloc > 20<<20 {
		t.Errorf("Go's heap holds %d bytes", stats.HeapAlloc)
	}
}

// cancelling is a stream that ends a context when a program writes to it.
type cancelling struct{ cancel context.CancelFunc }

func (c *cancelling) Write(p []byte) (int, error) {
	c.cancel()
	return len(p), nil
}

func TestAnInterruptedEntrySaysWhatItCommitted(t *testing.T) {
	stream := &cancelling{}
	c := engine.Config{Store: filepath.Join(t.TempDir(), "store")}
	c.Stderr = stream
	s := startSession(t, c)
	for _, test := range []struct {
		entry, count         string
		interrupted, remains bool
	}{
		{`let n := 0`, "0", false, false},
		{`n := n + 1 ; output s.e,"."`, "0", true, false},
		{`n := n + 1 ; output s.e,"." ; commit()`, "0", true, false},
		{`n := n + 1 ; commit() ; output s.e,"." ; sleep( 0.02 ) ; n := n + 1`, "2", false, false},
		{`n := n + 1 ; commit() ; output s.e,"." ; while true do n := 100`, "3", true, true},
	} {
		ctx, cancel := context.WithCancel(t.Context())
		stream.cancel = cancel
		_, err := s.Eval(ctx, "entry", []byte(test.entry))
		cancel()
		if (err != nil) != test.interrupted || err != nil && (!errors.Is(err, context.Canceled) || strings.Contains(err.Error(), engine.CommitsStand) != test.remains) {
			t.Errorf("%s: %v", test.entry, err)
		}
		if results, err := s.Eval(t.Context(), "entry", []byte("n")); err != nil || results[0].Value.String() != test.count {
			t.Errorf("after %s, n is %v, %v; want %s", test.entry, results, err, test.count)
		}
	}
}
