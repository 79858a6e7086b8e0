package persistence

import (
	"context"
	"errors"
	"io"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/pstore"
)

// beside runs a program that stops at each read.a.line, while one of the steps
// is taken on the same store. It runs plain and under stress.
func beside(t *testing.T, setup, program, want string, steps ...func(engine.Config)) {
	t.Helper()
	for _, stress := range []bool{false, true} {
		c := newStore(t)
		enginetest.Expect(t, c, setup+"\ncommit()", "")
		paused := c
		paused.Stress = stress
		var pauses enginetest.Pauses
		for _, step := range steps {
			pauses = append(pauses, func() { step(c) })
		}
		paused.Stdin = &pauses
		enginetest.Expect(t, paused, enginetest.Pause+program, want)
		clitest.Run(t, c.Store, clitest.Ample, "store", "check")
	}
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// another is a step that runs another program.
func another(t *testing.T, source, want string) func(engine.Config) {
	return func(c engine.Config) { enginetest.Expect(t, c, source, want) }
}

func collector(t *testing.T) func(engine.Config) {
	return func(c engine.Config) { clitest.Run(t, c.Store, clitest.Ample, "store", "gc") }
}

const (
	twoBoxes = `s.enter( "a",root(),int.box( 1 ) ) ; s.enter( "b",root(),int.box( 1 ) )`
	boxes    = "procedure a( -> pntr ) ; s.lookup( \"a\",root() )\nprocedure b( -> pntr ) ; s.lookup( \"b\",root() )\n" +
		"procedure outcome( pntr p -> string ) ; if p = nil then \"ok \" else p( error.fault ) ++ \" \"\n"
	manyBoxes = `for i = 1 to 20000 do i.enter( 10 * i,root(),int.box( i ) )`
)

func TestSnapshotsLastUntilCommitOrRollback(t *testing.T) {
	t.Parallel()
	beside(t, twoBoxes,
		`let db = open.database( "main","","read" ) ; let a = s.lookup( "a",db )
		pause ; pause ; write a( int.value ),s.lookup( "b",db )( int.value )
		rollback() ; write a( int.value ),s.lookup( "b",db )( int.value )
		pause ; commit() ; write a( int.value )`, "11234",
		another(t, boxes+`a()( int.value ) := 2 ; s.enter( "b",root(),int.box( 3 ) ) ; commit()`, ""), collector(t),
		another(t, boxes+`a()( int.value ) := 4 ; commit()`, ""))
}

func TestWriteSkewIsAConflict(t *testing.T) {
	t.Parallel()
	beside(t, twoBoxes,
		boxes+`a()( int.value ) := b()( int.value ) - 1
		pause ; write outcome( commit() ),outcome( commit() ),a()( int.value ),b()( int.value )
		rollback() ; write outcome( commit() )`, "conflict conflict 10ok ",
		another(t, boxes+`b()( int.value ) := a()( int.value ) - 1 ; commit()`, ""))
}

func TestUnrelatedWritersDoNotConflict(t *testing.T) {
	t.Parallel()
	beside(t, twoBoxes, boxes+`a()( int.value ) := 2 ; pause ; write outcome( commit() ),b()( int.value )`, "ok 3",
		another(t, boxes+`b()( int.value ) := 3 ; commit()`, ""))
}

func TestWritersOfDifferentKeys(t *testing.T) {
	t.Parallel()
	// Deleting first leaves room, so that neither splits a node.
	const setup = manyBoxes + ` ; commit() ; i.enter( 50,root(),nil ) ; i.enter( 150050,root(),nil )`
	other := another(t, `i.enter( 150051,root(),table() ) ; commit()`, "")
	c := newStore(t)
	enginetest.Expect(t, c, setup+" ; commit()", "")
	c.Stdin = readerFunc(func([]byte) (int, error) { other(engine.Config{Store: c.Store}); return 0, io.EOF })
	enginetest.Expect(t, c, `i.enter( 51,root(),table() ) ; let line = read.a.line ; commit() ; write cardinality( root() )`, "20000")
	clitest.Run(t, c.Store, clitest.Ample, "store", "check")

	// To have asked the count is to have read every key.
	beside(t, setup, boxes+`i.enter( 51,root(),int.box( cardinality( root() ) ) ) ; pause ; write outcome( commit() )`, "conflict ", other)
}

func TestTransactRetriesAndIsNotStarved(t *testing.T) {
	t.Parallel()
	// A rival commits during every attempt in which it can.
	rival := func(c engine.Config) {
		ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
		defer cancel()
		enginetest.RunFile(ctx, c, "rival.psa", []byte(boxes+`a()( int.value ) := a()( int.value ) + 1 ; commit()`))
	}
	beside(t, twoBoxes, boxes+`let tries := 0
		transact( proc() ; { tries := tries + 1 ; b()( int.value ) := a()( int.value ) ; pause } )
		write tries <= 6,a()( int.value ) = b()( int.value )`, "truetrue",
		rival, rival, rival, rival, rival, rival, rival, rival)
}

func TestHeldObjectsOutliveCollection(t *testing.T) {
	t.Parallel()
	const list = `structure node( int n ; pntr next ; proc( real -> real ) f )
		procedure sum( pntr p -> real ) ; if p = nil then 0 else p( f )( p( n ) ) + sum( p( next ) )
		`
	beside(t, list+`s.enter( "l",root(),node( 1,node( 4,node( 9,nil,sqrt ),proc( real x -> real ) ; x ),rabs ) )`,
		list+`let held = s.lookup( "l",root() )
		pause ; pause ; rollback() ; pause ; rollback()
		s.enter( "back",root(),held( next ) ) ; commit()
		pause ; pause ; rollback() ; write sum( held )`, "8.0",
		another(t, `s.enter( "l",root(),nil ) ; commit()`, ""), collector(t), another(t, manyBoxes+" ; commit()", ""),
		collector(t), another(t, list+`write sum( s.lookup( "back",root() ) )`, "7.0"))
}

func TestWriteModeExcludesWritersOfThatDatabase(t *testing.T) {
	t.Parallel()
	beside(t, `let x = create.database( "x","" ) ; let y = create.database( "y","" )`,
		`let x = open.database( "x","","write" ) ; pause ; s.enter( "k",x,x ) ; commit()`, "",
		func(c engine.Config) {
			got := enginetest.Run(c, `raise open.database( "x","","write" )`)
			if got.Code() != "locked" || !strings.Contains(got.Err.Error(), "process "+strconv.Itoa(os.Getpid())) {
				t.Errorf("got %v", got.Err)
			}
			enginetest.Expect(t, c, `write open.database( "x","","shared" )( error.fault ),drop.database( "x","" )( error.fault )
				write cardinality( open.database( "x","","read" ) )
				let y = open.database( "y","","write" ) ; s.enter( "k",y,y ) ; commit()`, "lockedlocked0")
		})
}

func TestDroppedDatabaseIsAConflict(t *testing.T) {
	t.Parallel()
	beside(t, twoBoxes, boxes+`a()( int.value ) := 2 ; pause ; write outcome( commit() ),cardinality( root() )`, "conflict 0",
		another(t, `drop.database( "main","" )`, ""))
}

func TestAnIdleREPLBlocksNobody(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	got := enginetest.With(c, func(e *engine.Engine) error {
		session, err := e.NewSession("default", engine.CompilerOptions(false, false, nil))
		if err != nil {
			return err
		}
		if _, err := session.Eval(t.Context(), "entry", []byte(`let db = create.database( "d","" )`)); err != nil {
			return err
		}
		enginetest.Expect(t, c, `let db = open.database( "d","","write" ) ; s.enter( "script",db,db ) ; commit()`, "")
		_, err = session.Eval(t.Context(), "entry", []byte(`s.enter( "repl",db,db ) ; write cardinality( db )`))
		return err
	})
	if got.Err != nil || got.Output != "2" {
		t.Errorf("got %q, error: %v", got.Output, got.Err)
	}
}

func TestTimedSavesDoNotStarveATransaction(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	enginetest.Expect(t, c, twoBoxes+" ; commit()", "")
	rivalled := c
	rivalled.Stdin = readerFunc(func(p []byte) (int, error) {
		ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
		defer cancel()
		enginetest.RunFile(ctx, c, "rival.psa", []byte(boxes+`a()( int.value ) := a()( int.value ) + 1 ; commit()`))
		return copy(p, "\n"), nil
	})
	program, err := engine.Compile("test.psa", []byte(boxes+`let tries := 0
		transact( proc()
		begin
		   tries := tries + 1 ; b()( int.value ) := a()( int.value )
		   for i = 1 to 5 do sleep( 0.002 )
		   if tries < 9 do { let line = read.a.line }
		end )
		write tries <= 6`), engine.CompilerOptions(false, false, nil))
	if err != nil {
		t.Fatal(err)
	}
	got := enginetest.With(rivalled, func(e *engine.Engine) error {
		return e.RunDurably(t.Context(), "job", time.Millisecond, "test.psa", program)
	})
	if got.Err != nil || got.Output != "true" {
		t.Errorf("wrote %q, error: %v", got.Output, got.Err)
	}
}

// A flakyStore fails one call, when its fuse has burnt down.
type flakyStore struct {
	*pstore.File
	fuse *atomic.Int64
}

func (s flakyStore) unless(call func() error) error {
	if s.fuse.Add(-1) == 0 {
		return errors.New("flaky")
	}
	return call()
}

func (s flakyStore) Load(key pstore.Key, obj *pstore.Object) error {
	return s.unless(func() error { return s.File.Load(key, obj) })
}

func (s flakyStore) NewKey(group pstore.Group) (key pstore.Key, err error) {
	err = s.unless(func() error { key, err = s.File.NewKey(group); return err })
	return key, err
}

func (s flakyStore) CommitOr(changes pstore.Changes, makeRoom func() bool) error {
	defer s.Unlock()
	return s.unless(func() error { return s.File.CommitOr(changes, makeRoom) })
}

// Whichever call fails in a commit that has met a conflict, no later one may claim
// to have committed the change.
func TestFailureDuringAConflict(t *testing.T) {
	t.Parallel()
	for n := range int64(12) {
		c := newStore(t)
		enginetest.Expect(t, c, twoBoxes+" ; commit()", "")
		file, err := pstore.Open(c.Store, pstore.Options{})
		if err != nil {
			t.Fatal(err)
		}
		flaky, fuse := c, new(atomic.Int64)
		flaky.Opened, flaky.Stdin = flakyStore{file, fuse}, readerFunc(func([]byte) (int, error) {
			enginetest.Expect(t, c, `s.enter( "b",root(),nil ) ; commit()`, "")
			collector(t)(c)
			fuse.Store(n + 1)
			return 0, io.EOF
		})
		got := enginetest.Run(flaky, boxes+`let held = b() ; a()( int.value ) := held( int.value ) + 1 ; let line = read.a.line
			write outcome( commit() ),outcome( commit() )`)
		if got.Err != nil || !strings.HasSuffix(got.Output, "conflict ") {
			t.Errorf("with call %d failing: wrote %q, error: %v", n+1, got.Output, got.Err)
		}
	}
}

// A commit with no changes can fail too, if it has a run to save.
func TestAFailedCommitKeepsWhatWasRead(t *testing.T) {
	t.Parallel()
	rival := boxes + `b()( int.value ) := a()( int.value ) - 1 ; commit()`
	for _, steps := range [][2]string{{rival, ""}, {"", rival}} {
		c := newStore(t)
		enginetest.Expect(t, c, twoBoxes+" ; commit()", "")
		file, err := pstore.Open(c.Store, pstore.Options{})
		if err != nil {
			t.Fatal(err)
		}
		run, refusing := c, &refusingStore{File: file}
		run.Opened, run.Stdin = refusing, &enginetest.Pauses{
			func() { enginetest.Expect(t, c, steps[0], ""); refusing.refuses = true },
			func() { enginetest.Expect(t, c, steps[1], ""); refusing.refuses = false },
		}
		got := durably(t.Context(), t, run, enginetest.Pause+boxes+`let seen = b()( int.value ) ; pause
			try write commit() = nil catch e do write false
			pause ; a()( int.value ) := seen - 1 ; write outcome( commit() )`)
		if got.Err != nil || got.Output != "falseconflict " {
			t.Errorf("wrote %q, error: %v", got.Output, got.Err)
		}
	}
}

// A refusingStore fails every commit while it refuses.
type refusingStore struct {
	*pstore.File
	refuses bool
}

func (s *refusingStore) CommitOr(changes pstore.Changes, makeRoom func() bool) error {
	if s.refuses {
		s.Unlock()
		return errors.New("refused")
	}
	return s.File.CommitOr(changes, makeRoom)
}

// A process's own collections spare a table that it has unlinked and another holds.
func TestUnlinkedTableIsLinkedInAgain(t *testing.T) {
	t.Parallel()
	start, finish := holding(t, `let t = s.lookup( "t",root() ) ; let other = create.database( "other","" )
		pause ; rollback() ; s.enter( "k",t,t ) ; s.enter( "t",other,t ) ; commit()`)
	beside(t, twoBoxes+` ; s.enter( "t",root(),table() )`, boxes+`structure junk( *real filling )
		pause ; rollback() ; write cardinality( s.lookup( "t",root() ) ) ; s.enter( "t",root(),nil )
		for i = 1 to 12 do { s.enter( "junk",root(),junk( vector 1::20000 of 0.5 ) ) ; commit() }
		a()( int.value ) := 2 ; pause
		write outcome( commit() ),cardinality( s.lookup( "t",open.database( "other","","read" ) ) )`, "0ok 1", start, finish)
}

// The only descriptor of tables may be one that no database reaches.
func TestCreatingADatabaseAfterAllWereCollected(t *testing.T) {
	t.Parallel()
	beside(t, twoBoxes, `let old = root() ; pause ; pause ; rollback() ; write cardinality( root() ),cardinality( old ) ; pause`, "02",
		another(t, `drop.database( "main","" )`, ""), collector(t), another(t, `write cardinality( root() )`, "0"))
}

func TestScanLeavesACollectedLeaf(t *testing.T) {
	t.Parallel()
	// The count stays the same, so nothing that the scan holds is seen to change.
	beside(t, `for i = 1 to 1000 do i.enter( i,root(),root() )`,
		`let calls = i.scan( root(),proc( int k ; pntr p -> bool ) ; { write k," " ; if k = 1 do { pause ; commit() ; pause ; pause ; commit() } ; k < 500 } )`, "1 501 ",
		another(t, `s.enter( "a",create.database( "other","" ),root() ) ; commit()`, ""),
		another(t, `for i = 1 to 500 do { i.enter( i,root(),nil ) ; i.enter( 1000 + i,root(),root() ) } ; commit()`, ""), collector(t))
}

func TestAChangeHiddenByCollectionIsAConflict(t *testing.T) {
	t.Parallel()
	const (
		setup = `s.enter( "a",root(),list.box( @1 of pntr[ int.box( 1 ) ] ) ) ; s.enter( "b",root(),int.box( 1 ) )`
		// With the other process this is write skew, in which x is all that it holds.
		program = boxes + `let x = a()( list.value,1 ) ; let y = b() ; pause ; rollback()
			y( int.value ) := x( int.value ) - 1 ; pause ; pause ; write outcome( commit() )`
	)
	unrelated := another(t, `let other = create.database( "other","" )`, "")
	beside(t, setup, program, "conflict ", unrelated,
		another(t, boxes+`a()( list.value,1,int.value ) := b()( int.value ) - 1 ; a()( list.value,1 ) := nil ; commit()`, ""), collector(t))
	// A collection alone changes nothing.
	beside(t, setup, program, "ok ", another(t, boxes+`a()( list.value,1 ) := nil ; commit()`, ""), collector(t), collector(t))
}

func TestAFailedCreationClaimsNothing(t *testing.T) {
	t.Parallel()
	failures := 0
	for n := range int64(12) {
		c := newStore(t)
		file, err := pstore.Open(c.Store, pstore.Options{Create: true})
		if err != nil {
			t.Fatal(err)
		}
		flaky, fuse := c, new(atomic.Int64)
		fuse.Store(n + 1)
		flaky.Opened, flaky.Stdin = flakyStore{file, fuse}, readerFunc(func([]byte) (int, error) {
			enginetest.Expect(t, c, `write create.database( "second","" ) is error.record`, "false")
			return 0, io.EOF
		})
		if enginetest.Run(flaky, `write create.database( "first","" ) is error.record ; let line = read.a.line`).Output == "true" {
			failures++
		}
	}
	if failures == 0 {
		t.Error("no creation failed")
	}
}
