package pvm_test

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"testing"

	"github.com/pvm/pvm"
)

func TestDroppedObjectsDoNotFillTheHeap(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	m := open(t, pvm.Options{Heap: 4 << 20})
	succeeds(t, m.Run(t.Context(), "setup", `structure report( int n ; *int days ) ; structure h( proc( int -> pntr ) f )
s.enter( "report",root(),h( proc( int n -> pntr ) ; report( n,vector 1::25000 of 1 ) ) ) ; commit()`))
	first, err := m.Call(t.Context(), "report", 7)
	succeeds(t, err)
	for n := range 200 {
		_, err := m.Call(t.Context(), "report", n)
		succeeds(t, err)
	}
	if n, err := first.(*pvm.Object).Get("n"); n != int64(7) || err != nil {
		t.Errorf("the object that was kept has %v, %v", n, err)
	}
}

func TestAnObjectKeepsItsCodeLoaded(t *testing.T) {
	m := open(t, pvm.Options{})
	succeeds(t, m.Run(t.Context(), "setup", `structure h( proc( -> string ) f ) ; s.enter( "f",root(),h( proc( -> string ) ; "kept" ) )`))
	root, err := m.Root()
	succeeds(t, err)
	held, err := root.Get("f")
	succeeds(t, err)
	succeeds(t, m.Rollback())
	for n := range 2000 {
		succeeds(t, m.Run(t.Context(), "other", fmt.Sprintf(`let f = proc( -> string ) ; "n%d" ; let s = f()`, n)))
	}
	if got, err := held.(*pvm.Object).Call(t.Context()); got != "kept" || err != nil {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestClassesMadeFromGoAreUnloaded(t *testing.T) {
	m := open(t, pvm.Options{})
	var stats runtime.MemStats
	for n := range 100_000 {
		_, err := m.New(fmt.Sprintf("c%d( int a )", n), n)
		succeeds(t, err)
	}
	runtime.GC()
	if runtime.ReadMemStats(&stats); stats.HeapAlloc > 30<<20 {
		t.Errorf("Go's heap holds %d bytes", stats.HeapAlloc)
	}
}
