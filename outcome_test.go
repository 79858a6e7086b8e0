package pvm_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pvm/pvm"
	"github.com/pvm/pvm/pstore"
)

const (
	makeCounter = `s.enter( "n",root(),int.box( 0 ) ) ; commit()`
	counter     = `let n = s.lookup( "n",root() ) ; procedure bump ; n( int.value ) := n( int.value ) + 1` + "\n"
)

func newStore(t *testing.T) pvm.Options { return pvm.Options{Store: filepath.Join(t.TempDir(), "s")} }

func box(m *pvm.Machine, key string) *pvm.Object {
	return must(must(m.Root()).Get(key)).(*pvm.Object)
}

func count(m *pvm.Machine) int64 { return must(box(m, "n").Get("int.value")).(int64) }

func committedCount(o pvm.Options) int64 {
	m := must(pvm.Open(o))
	defer m.Close()
	return count(m)
}

// holdCommitLock keeps every writer of the store waiting, until the result is called.
func holdCommitLock(t *testing.T, o pvm.Options) func() {
	store := must(pstore.Open(o.Store, pstore.Options{}))
	succeeds(t, store.Lock(t.Context()))
	return func() { succeeds(t, store.Close()) }
}

func TestTheOutcomeOfACancelledRunIsTrue(t *testing.T) {
	for _, test := range []struct {
		source, code string
		committed    bool
		count        int64
	}{
		{`transact( proc() ; { bump ; go.cancel } )`, "interrupted", false, 0},
		{`bump ; go.cancel ; let e = commit()`, "interrupted", false, 0},
		{`commit() ; go.cancel ; sleep( 100 )`, "interrupted", false, 0},
		{`go.cancel ; let d = create.database( "other","" )`, "interrupted", false, 0},
		{`transact( bump ) ; go.cancel ; sleep( 0.02 )`, "", false, 1},
		{`transact( bump ) ; go.cancel ; transact( bump ) ; abort`, "", false, 2},
		{`transact( bump ) ; go.cancel ; bump ; let k = 1 div ( n( int.value ) - 2 )`, "division", true, 1},
		{`transact( bump ) ; exit( 1 )`, "exit", true, 1},
		{`transact( bump ) ; go.cancel ; while true do bump`, "interrupted", true, 1},
		{`let d = create.database( "other","" ) ; go.cancel ; sleep( 100 )`, "interrupted", true, 0},
		{`drop.database( "spare","" ) ; go.cancel ; sleep( 100 )`, "interrupted", true, 0},
	} {
		t.Run(test.source, func(t *testing.T) {
			t.Parallel()
			o := newStore(t)
			m := open(t, o)
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			succeeds(t, m.Register("go.cancel", func() { cancel() }))
			succeeds(t, m.Run(ctx, "setup", `let d = create.database( "spare","" ) ; `+makeCounter))
			err := m.Run(ctx, "p", counter+test.source)
			if test.code == "" {
				succeeds(t, err)
			} else if e, _ := errors.AsType[*pvm.Error](err); e == nil || e.Code != test.code || e.Committed != test.committed ||
				strings.Contains(e.Message, "stands") != test.committed || errors.Is(e, context.Canceled) != (e.Code == "interrupted") {
				t.Errorf("got %#v", err)
			}
			succeeds(t, m.Commit())
			if got := committedCount(o); got != test.count {
				t.Errorf("the count is %d, not %d", got, test.count)
			}
		})
	}
}

func TestAnEndlessLoopOfCommitsStops(t *testing.T) {
	t.Parallel()
	m := open(t, newStore(t))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	succeeds(t, m.Register("go.cancel", func() { cancel() }))
	succeeds(t, m.Run(ctx, "setup", makeCounter))
	fails(t, m.Run(ctx, "p", counter+`while true do { transact( bump ) ; go.cancel }`), "interrupted", "stands")
}

func TestCallsThatRaceTheirDeadlines(t *testing.T) {
	o := newStore(t)
	m, pool := open(t, o), openPool(t, o, 1)
	succeeds(t, m.Run(t.Context(), "setup", makeCounter))
	install(t, m, "()", "proc() ; { "+counter+"transact( bump ) }")
	var successes int64
	for i := range 600 {
		ctx, cancel := context.WithTimeout(t.Context(), rand.N(time.Millisecond))
		call := func(m *pvm.Machine) error { return errorOf(m.Call(ctx, "f")) }
		var err error
		if i < 300 {
			err = call(m)
		} else {
			err = pool.Update(ctx, call)
		}
		if cancel(); err == nil {
			successes++
		} else if e, _ := errors.AsType[*pvm.Error](err); e == nil || e.Committed || !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("got %#v", err)
		}
	}
	if got := committedCount(o); got != successes {
		t.Errorf("%d calls succeeded, and %d committed", successes, got)
	}
}

func TestACancelledWaitToCommitCommitsNothing(t *testing.T) {
	o := newStore(t)
	m, pool := open(t, o), openPool(t, o, 1)
	succeeds(t, m.Run(t.Context(), "setup", makeCounter))
	release := holdCommitLock(t, o)
	for _, try := range []func(context.Context) error{
		func(ctx context.Context) error { return m.Run(ctx, "p", counter+"bump ; commit()") },
		func(ctx context.Context) error { return pool.Update(ctx, runs(t, counter+"bump")) },
	} {
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		fails(t, try(ctx), "interrupted", "deadline")
		cancel()
	}
	release()
	succeeds(t, m.Commit())
	succeeds(t, pool.Update(t.Context(), runs(t, counter+"bump")))
	if got := committedCount(o); got != 1 {
		t.Errorf("the count is %d", got)
	}
}

func TestAClaimEndsWhenNoChangesArePending(t *testing.T) {
	o := newStore(t)
	a, b := open(t, o), open(t, o)
	const claim, change = `let d = open.database( "shop","","write" )`, ` ; s.enter( "k",d,int.box( 1 ) )`
	probe := func() error { return b.Run(t.Context(), "probe", claim+" ; if d is error.record do raise d") }
	succeeds(t, a.Run(t.Context(), "p", `let d = create.database( "shop","" )`))
	succeeds(t, probe())
	for _, source := range []string{claim, claim + change + " ; commit()", claim + change + " ; abort", claim + change + " ; raise nil"} {
		_ = a.Run(t.Context(), "p", source)
		succeeds(t, probe())
	}
	install(t, a, "( -> pntr )", "proc( -> pntr ) ; { "+claim+" ; d }")
	shop := must(a.Call(t.Context(), "f")).(*pvm.Object)
	succeeds(t, probe())
	succeeds(t, shop.Set("later", 1))
	succeeds(t, a.Commit())

	for _, end := range []func() error{a.Commit, a.Rollback} {
		succeeds(t, a.Run(t.Context(), "p", claim+change))
		succeeds(t, a.Run(t.Context(), "p", ""))
		fails(t, probe(), "locked", "shop")
		succeeds(t, end())
		succeeds(t, probe())
	}
}

func TestALockLastsFromCallToCall(t *testing.T) {
	o := newStore(t)
	a, b := open(t, o), open(t, o)
	succeeds(t, a.Run(t.Context(), "setup", makeCounter))
	succeeds(t, a.Run(t.Context(), "p", counter+"lock( n ) ; bump"))
	succeeds(t, a.Commit())
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	fails(t, b.Run(ctx, "p", counter+"lock( n )"), "interrupted", "")
	succeeds(t, a.Run(t.Context(), "p", counter+"unlock( n )"))
	succeeds(t, b.Run(t.Context(), "p", counter+"lock( n )"))
}

func TestPathsAreFixedAtOpen(t *testing.T) {
	const spills = `structure cell( pntr next ; *int v ) ; let c = cell( nil,vector 1::1 of 0 ) ; s.enter( "c",root(),c ) ; commit()
		for i = 1 to 4000 do c( next ) := cell( c( next ),vector 1::200 of i ) ; commit()`
	home, elsewhere := t.TempDir(), t.TempDir()
	t.Chdir(home)
	succeeds(t, errors.Join(os.MkdirAll("data/deep", 0o700), os.Symlink("data/deep", "link")))
	t.Setenv("TMPDIR", "data")
	kept, passing := open(t, pvm.Options{Store: "data/a", Heap: 2 << 20}), open(t, pvm.Options{Heap: 2 << 20})
	linked, pool := open(t, pvm.Options{Store: "link/../b"}), openPool(t, pvm.Options{Store: "data/c"}, 2)
	t.Chdir(elsewhere)
	succeeds(t, kept.Run(t.Context(), "p", spills))
	succeeds(t, passing.Run(t.Context(), "p", spills))
	succeeds(t, linked.Run(t.Context(), "p", makeCounter))
	release := occupy(t, pool)
	succeeds(t, pool.Update(t.Context(), runs(t, makeCounter)))
	release()
	for _, name := range []string{"a", "b", "c"} {
		succeeds(t, errorOf(os.Stat(filepath.Join(home, "data", name))))
	}
	if strays := must(os.ReadDir(elsewhere)); len(strays) > 0 {
		t.Errorf("the new folder has %v", strays)
	}
}
