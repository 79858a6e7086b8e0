package pvm_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pvm/pvm"
)

func openPool(t *testing.T, o pvm.Options, size int) *pvm.Pool {
	t.Helper()
	p, err := pvm.OpenPool(o, size)
	succeeds(t, err)
	t.Cleanup(func() { succeeds(t, p.Close()) })
	return p
}

func counterPool(t *testing.T, size int) (*pvm.Pool, pvm.Options) {
	o := newStore(t)
	p := openPool(t, o, size)
	succeeds(t, p.Update(t.Context(), runs(t, makeCounter)))
	return p, o
}

func runs(t *testing.T, source string) func(*pvm.Machine) error {
	return func(m *pvm.Machine) error { return m.Run(t.Context(), "p", source) }
}

func increment(m *pvm.Machine) error { return box(m, "n").Set("int.value", count(m)+1) }

func hasCount(t *testing.T, p *pvm.Pool, want int64) {
	t.Helper()
	succeeds(t, p.View(t.Context(), func(m *pvm.Machine) error {
		if got := count(m); got != want {
			return fmt.Errorf("the count is %d, not %d", got, want)
		}
		return nil
	}))
}

// occupy keeps one of the pool's machines until the result is called.
func occupy(t *testing.T, p *pvm.Pool) func() {
	step, done := make(chan struct{}), make(chan error)
	go func() { done <- p.View(t.Context(), func(*pvm.Machine) error { <-step; <-step; return nil }) }()
	step <- struct{}{}
	return func() {
		close(step)
		succeeds(t, <-done)
	}
}

func TestUpdatesAreSerialisable(t *testing.T) {
	var out strings.Builder
	p := openPool(t, pvm.Options{Stdout: &out, Stderr: &out}, 4)
	succeeds(t, p.Register("go.next", func(n int) int { return n + 1 }))
	const both = `if s.lookup( "n",root() ) = nil do { s.enter( "n",root(),int.box( 0 ) ) ; s.enter( "m",root(),int.box( 0 ) ) }
		let n = s.lookup( "n",root() ) ; let m = s.lookup( "m",root() ) ; write "." ; output s.e,"."` + "\n"
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			for range 25 {
				err := errors.Join(
					p.Update(t.Context(), runs(t, both+`n( int.value ) := go.next( n( int.value ) ) ; transact( proc() ; m( int.value ) := m( int.value ) + 1 )`)),
					p.View(t.Context(), runs(t, both+`assert( n( int.value ) = m( int.value ),"they differ" )`)))
				if err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	group.Wait()
	hasCount(t, p, 200)
}

func TestALongUpdateFinishesAmongShortOnes(t *testing.T) {
	p, _ := counterPool(t, 3)
	ctx, stop := context.WithCancel(t.Context())
	var group sync.WaitGroup
	for range 2 {
		group.Go(func() {
			for p.Update(ctx, increment) == nil {
			}
		})
	}
	attempts := 0
	err := p.Update(t.Context(), func(m *pvm.Machine) error {
		attempts++
		defer time.Sleep(20 * time.Millisecond)
		return increment(m)
	})
	stop()
	if group.Wait(); err != nil || attempts > 8 {
		t.Errorf("%d attempts: %v", attempts, err)
	}
}

// Whatever a program does between Go's read and its write, the read still counts.
func TestNoProgramEndsTheTransactionOfAnUpdate(t *testing.T) {
	for _, between := range []string{"", "commit()", "rollback()", "transact( proc() ; {} )", "lock( n )", "raise nil"} {
		p, o := counterPool(t, 1)
		other, attempts := open(t, o), 0
		succeeds(t, p.Update(t.Context(), func(m *pvm.Machine) error {
			n := count(m)
			if attempts++; attempts == 1 {
				succeeds(t, other.Run(t.Context(), "p", counter+"transact( bump )"))
			}
			_ = m.Run(t.Context(), "p", counter+between)
			return box(m, "n").Set("int.value", n+1)
		}))
		hasCount(t, p, 2)
	}
}

func TestHalfAnUpdateNeverCommits(t *testing.T) {
	p, _ := counterPool(t, 1)
	for source, code := range map[string]string{
		"rollback() ; bump": "argument", "raise nil": "raised", "commit() ; abort": "exit",
	} {
		fails(t, p.Update(t.Context(), func(m *pvm.Machine) error {
			succeeds(t, increment(m))
			_ = m.Run(t.Context(), "p", counter+source)
			fails(t, errorOf(m.Root()), code, "cannot go on")
			return nil
		}), code, "rolled back")
	}
	fails(t, p.Update(t.Context(), runs(t, counter+"bump ; try transact( proc() ; { bump ; raise nil } ) catch e do {}")), "argument", "inner transact")
	mine := errors.New("mine")
	if err := p.Update(t.Context(), func(m *pvm.Machine) error {
		succeeds(t, m.Run(t.Context(), "p", counter+"transact( bump )"))
		return mine
	}); err != mine {
		t.Errorf("got %v", err)
	}
	const conflict = `raise error.record( "","conflict","made up" )`
	fails(t, p.Update(t.Context(), runs(t, counter+"bump ; "+conflict)), "conflict", "made up")
	fails(t, p.Update(t.Context(), runs(t, counter+"transact( proc() ; { bump ; "+conflict+" } )")), "conflict", "")
	hasCount(t, p, 0)
}

func TestAViewSeesOneStateAndCommitsNothing(t *testing.T) {
	p, o := counterPool(t, 1)
	other := open(t, o)
	succeeds(t, p.View(t.Context(), func(m *pvm.Machine) error {
		before := count(m)
		for _, source := range []string{"", "rollback()", "raise nil", "commit()", `let d = open.database( "main","","shared" )`} {
			succeeds(t, other.Run(t.Context(), "p", counter+"transact( bump )"))
			if _ = m.Run(t.Context(), "p", source); count(m) != before {
				t.Errorf("%q moves the view", source)
			}
		}
		return increment(m)
	}))
	for _, source := range []string{
		"bump ; commit()", "transact( bump )", `raise create.database( "d","" )`, `drop.database( "main","" )`,
	} {
		fails(t, p.View(t.Context(), runs(t, counter+source)), "read.only", "use Update")
	}
	succeeds(t, p.View(t.Context(), runs(t, counter+"transact( proc() ; write n( int.value ) ) ; commit()")))
	succeeds(t, p.Update(t.Context(), increment))
	hasCount(t, p, 6)
}

func TestALoanLeavesNothingBehind(t *testing.T) {
	var out strings.Builder
	o, path := newStore(t), filepath.Join(t.TempDir(), "log")
	o.Stdin, o.Stdout, o.Files = strings.NewReader("first\nsecret\n"), &out, true
	p := openPool(t, o, 1)
	succeeds(t, p.Update(t.Context(), runs(t, makeCounter)))
	succeeds(t, p.Update(t.Context(), runs(t, counter+`write read.a.line() ; i.w := 9 ; r.w := 9 ; s.w := 3 ; close( s.o ) ; close( s.e )
		s.o := create( "`+path+`",384 ) ; write "logged" ; s.i := nullfile
		lock( n ) ; let d = create.database( "shop","" )`)))
	succeeds(t, p.View(t.Context(), runs(t, `write 1,2.5,eof() ; output s.e,"."`)))
	if logged := string(must(os.ReadFile(path))); out.String() != "first12.5true" || logged != "logged" {
		t.Errorf("wrote %q and %q", out.String(), logged)
	}
	succeeds(t, open(t, o).Run(t.Context(), "p", counter+`lock( n ) ; let d = open.database( "shop","","write" ) ; if d is error.record do raise d`))
}

func TestAMachineIsOnlyLent(t *testing.T) {
	p := openPool(t, pvm.Options{Heap: 4 << 20}, 1)
	var lent *pvm.Machine
	var held []*pvm.Object
	for range 40 {
		succeeds(t, p.Update(t.Context(), func(m *pvm.Machine) error {
			for _, err := range []error{m.Commit(), m.Rollback(), m.Close(), m.Register("go.f", func() {})} {
				fails(t, err, "argument", "Pool")
			}
			if lent = m; held != nil {
				fails(t, must(m.Root()).Set("k", held[0]), "argument", "another Update")
			}
			o, err := m.New("note( string text )", strings.Repeat("x", 500_000))
			held = append(held, o)
			return err
		}))
	}
	for _, err := range []error{errorOf(held[0].Get("text")), errorOf(held[0].Call(t.Context())), lent.Run(t.Context(), "p", ""), lent.Commit()} {
		if !errors.Is(err, pvm.ErrClosed) || !strings.Contains(err.Error(), "Update or View") {
			t.Errorf("got %v", err)
		}
	}
	succeeds(t, lent.Close())
	succeeds(t, p.View(t.Context(), runs(t, "")))
}

type panickingWriter struct{}

func (panickingWriter) Write([]byte) (int, error) { panic("boom") }

func TestAPanicDoesNotWedgeThePool(t *testing.T) {
	o := newStore(t)
	o.Stdout = panickingWriter{}
	p := openPool(t, o, 1)
	succeeds(t, p.Register("go.one", func() int { return 1 }))
	succeeds(t, p.Update(t.Context(), runs(t, makeCounter)))
	for want, leave := range map[any]func(*pvm.Machine) error{
		"mine": func(*pvm.Machine) error { panic("mine") },
		"boom": runs(t, `write "."`),
		nil:    func(*pvm.Machine) error { runtime.Goexit(); return nil },
	} {
		recovered := make(chan any)
		go func() {
			defer func() { recovered <- recover() }()
			t.Error(p.Update(t.Context(), func(m *pvm.Machine) error {
				return errors.Join(m.Run(t.Context(), "p", counter+"lock( n ) ; n( int.value ) := go.one"), leave(m))
			}))
		}()
		if got := <-recovered; got != want {
			t.Errorf("recovered %v, not %v", got, want)
		}
		hasCount(t, p, 0)
	}
}

func TestWaitersAreServedInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := openPool(t, pvm.Options{}, 1)
		release := occupy(t, p)
		leaving, leave := context.WithCancel(t.Context())
		var served []int
		var group sync.WaitGroup
		for i := range 6 {
			group.Go(func() {
				work := func(*pvm.Machine) error { served = append(served, i); return nil }
				if i == 2 {
					fails(t, p.View(leaving, work), "interrupted", "canceled")
				} else if err := p.View(t.Context(), work); err != nil {
					t.Error(err)
				}
			})
			synctest.Wait()
		}
		leave()
		synctest.Wait()
		release()
		if group.Wait(); !slices.Equal(served, []int{0, 1, 3, 4, 5}) {
			t.Errorf("the order is %v", served)
		}
	})
}

func TestTheContextOfAnUpdateStopsItsPrograms(t *testing.T) {
	p, _ := counterPool(t, 1)
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	fails(t, p.Update(ctx, runs(t, counter+"transact( bump ) ; while true do {}")), "interrupted", "deadline")
	ctx, cancel = context.WithCancel(t.Context())
	fails(t, p.Update(ctx, func(m *pvm.Machine) error { cancel(); return increment(m) }), "interrupted", "canceled")
	hasCount(t, p, 0)
}

func TestClosingAPool(t *testing.T) {
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	p := openPool(t, pvm.Options{}, 1)
	succeeds(t, p.Update(t.Context(), func(m *pvm.Machine) error {
		waiter := make(chan error)
		go func() { waiter <- p.View(t.Context(), runs(t, "")) }()
		runtime.Gosched()
		if succeeds(t, p.Close()); <-waiter != pvm.ErrClosed {
			t.Error("the waiter was not turned away")
		}
		return m.Run(t.Context(), "p", makeCounter)
	}))
	for i, err := range []error{p.Update(t.Context(), increment), p.Register("go.f", func() {}), new(pvm.Pool).View(t.Context(), increment)} {
		if err != pvm.ErrClosed {
			t.Errorf("use %d: %v", i, err)
		}
	}
	if left := must(os.ReadDir(temporary)); len(left) > 0 {
		t.Errorf("it leaves %v", left)
	}
}

func TestAPoolRefusesWrongArguments(t *testing.T) {
	fails(t, errorOf(pvm.OpenPool(pvm.Options{}, -1)), "argument", "-1")
	fails(t, errorOf(pvm.OpenPool(pvm.Options{Store: "doc.go"}, 0)), "format", "")
	p := openPool(t, pvm.Options{}, 0)
	var none context.Context
	fails(t, p.Update(none, increment), "argument", "context")
	fails(t, p.View(t.Context(), nil), "argument", "function")
	succeeds(t, p.Register("go.f", func() {}))
	fails(t, p.Register("go.f", func() {}), "exists", "go.f")
	fails(t, p.Register("commit", func() {}), "exists", "commit")
	fails(t, p.Register("go.g", 1), "argument", "cannot register")
}
