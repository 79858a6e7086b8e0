package tests

import (
	"io"
	"strings"
	"testing"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/pstore"
)

// holding returns two steps. The first starts a program, and runs it up to its
// pause; the second runs it to its end.
func holding(t *testing.T, source string) (start, finish func(engine.Config)) {
	paused, ended := make(chan bool), make(chan error)
	start = func(c engine.Config) {
		c.Stdin = readerFunc(func(p []byte) (int, error) { paused <- true; <-paused; return copy(p, "\n"), nil })
		go func() { ended <- enginetest.Run(c, enginetest.Pause+source).Err }()
		select {
		case <-paused:
		case err := <-ended:
			t.Fatal("it ended before its pause:", err)
		}
	}
	return start, func(engine.Config) {
		paused <- true
		if err := <-ended; err != nil {
			t.Error(err)
		}
	}
}

// amidCollection takes steps before a collection has marked anything. What they
// write outlives it.
func amidCollection(t *testing.T, steps ...func(engine.Config)) func(engine.Config) {
	return func(c engine.Config) {
		file, err := pstore.Open(c.Store, pstore.Options{})
		if err != nil {
			t.Fatal(err)
		}
		defer file.Close()
		pending := steps
		if _, err := storegc.Collect(file, nil, func(storegc.Progress) {
			for ; len(pending) > 0; pending = pending[1:] {
				pending[0](c)
			}
		}); err != nil {
			t.Fatal(err)
		}
	}
}

func TestAReadHiddenByCollectionIsAConflict(t *testing.T) {
	// With the other process this is write skew, and x is no longer held at the commit.
	beside(t, `s.enter( "a",root(),list.box( @1 of pntr[ int.box( 1 ) ] ) ) ; s.enter( "b",root(),int.box( 1 ) )`,
		boxes+`let x := a()( list.value,1 ) ; let y = b() ; pause ; rollback()
		y( int.value ) := x( int.value ) - 1 ; x := nil ; pause ; pause ; write outcome( commit() )`, "conflict ",
		another(t, `let other = create.database( "other","" )`, ""),
		another(t, boxes+`a()( list.value,1,int.value ) := b()( int.value ) - 1 ; a()( list.value,1 ) := nil ; commit()`, ""), collector(t))
}

func TestAChangeToARescuedObjectIsNotLostInSilence(t *testing.T) {
	start, finish := holding(t, boxes+`let x = a() ; pause ; rollback() ; s.enter( "a",root(),x ) ; commit()`)
	beside(t, twoBoxes, boxes+`let x = a() ; pause ; pause ; pause ; rollback()
		x( int.value ) := 5 ; pause ; write outcome( commit() ),x( int.value )
		transact( proc() ; x( int.value ) := 5 ) ; pause`, "conflict 1",
		start, another(t, `s.enter( "a",root(),nil ) ; commit()`, ""), collector(t), finish, another(t, boxes+"write a()( int.value )", "5"))
}

// A collection may free a table or a vector and keep some of its parts.
func TestARescuedValueIsOfOneVersion(t *testing.T) {
	const prelude = boxes + `structure row( *int v )
		procedure entries( pntr t -> int ) ; i.scan( t,proc( int k ; pntr p -> bool ) ; true )
		`
	for _, c := range []struct{ name, make, earlier, later, look, want, wantLater string }{
		{
			"table", `table() ; for k = 1 to 200 do i.enter( 100 * k,x,root() )`,
			`for k = 101 to 190 do i.enter( k,x,root() )`, `i.enter( 100,x,b() )`,
			`write entries( x )," ",cardinality( x )," "`, "200 200 ", "290 290 ",
		},
		{
			"vector", `row( vector 1::5000 of 1 )`, `x( v,1 ) := 0`, `x( v,5000 ) := 2`,
			`write x( v,1 ),x( v,5000 )," "`, "11 ", "02 ",
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			setup := prelude + twoBoxes + "\nlet x = " + c.make + "\ns.enter( \"a\",root(),x )"
			change := func(how string) func(engine.Config) { return another(t, prelude+"let x = a()\n"+how+"\ncommit()", "") }
			earlier, unlink := change(c.earlier), change(c.later+` ; s.enter( "a",root(),nil )`)
			freeing := func(config engine.Config) { earlier(config); amidCollection(t, unlink)(config) }
			beside(t, setup, prelude+`let x = a() ; pause ; rollback() ; s.enter( "a",root(),x ) ; commit() ; pause ; `+c.look, c.want,
				freeing, another(t, prelude+"let x = a() ; "+c.look, c.want))
			// Another process, which has the later version, stores that first.
			start, finish := holding(t, prelude+`let x = a() ; pause ; rollback() ; s.enter( "a",root(),x ) ; commit()`)
			later := change(c.later)
			freeing = func(config engine.Config) {
				earlier(config)
				amidCollection(t, later, start, another(t, `s.enter( "a",root(),nil ) ; commit()`, ""))(config)
			}
			beside(t, setup, prelude+"let x = a() ; pause ; rollback() ; pause ; rollback() ; "+c.look, c.wantLater, freeing, finish)
		})
	}
}

// A member that is in an extent's cells keeps its piece in the store.
func TestARescuedExtentHasPiecesOfItsOwn(t *testing.T) {
	beside(t, fragmented, people+`let x = e ; pause ; pause ; rollback()
		extent.remove( x,p( 3 ) ) ; rollback() ; s.enter( "e",root(),x ) ; commit()
		write cardinality( x )," ",total( x )`, "9 52",
		another(t, `s.enter( "e",root(),nil ) ; commit()`, ""), collector(t))
	// The copies may be made by the very commit that stores them.
	beside(t, fragmented, people+`let x = e ; pause ; rollback() ; s.enter( "e",root(),x ) ; pause ; commit()
		pause ; rollback() ; write cardinality( x )," ",total( x )`, "10 55",
		another(t, `s.enter( "e",root(),nil ) ; commit()`, ""), collector(t), collector(t))
}

func TestASaveDoesNotPublishAChangeToACollectedObject(t *testing.T) {
	c := newStore(t)
	enginetest.Expect(t, c, twoBoxes+" ; commit()", "")
	start, finish := holding(t, boxes+`let x = a() ; pause ; rollback() ; s.enter( "a",root(),x ) ; commit()`)
	start(c)
	run := c
	run.Stdin = readerFunc(func(p []byte) (int, error) {
		enginetest.Expect(t, c, `s.enter( "a",root(),nil ) ; commit()`, "")
		collector(t)(c)
		return copy(p, "\n"), nil
	})
	got := durably(t.Context(), t, run, boxes+`let x = a() ; x( int.value ) := 2 ; let line = read.a.line
		checkpoint() ; write outcome( commit() ),x( int.value )`)
	if got.Err != nil || got.Output != "conflict 1" {
		t.Errorf("wrote %q, error: %v", got.Output, got.Err)
	}
	finish(c)
	enginetest.Expect(t, c, boxes+"write a()( int.value )", "1")
}

func TestARunSavesARescuedExtentAsMended(t *testing.T) {
	c := newStore(t)
	enginetest.Expect(t, c, fragmented+" ; commit()", "")
	run := c
	run.Stdin = readerFunc(func(p []byte) (int, error) {
		enginetest.Expect(t, c, people+`let x = e ; for n = 1 to 10 do p( n )( age ) := 1 ; s.enter( "e",root(),nil ) ; commit()`, "")
		collector(t)(c)
		return copy(p, "\n"), nil
	})
	// It stops at the second read, whose line is not a number.
	run.Stdin = io.MultiReader(io.LimitReader(run.Stdin, 1), strings.NewReader("stop"))
	durably(t.Context(), t, run, people+`let x = e ; let line = read.a.line ; checkpoint() ; let n = readi ; rollback() ; write total( x )`)
	c.Stdin = strings.NewReader("1")
	if got := durably(t.Context(), t, c, ""); got.Err != nil || got.Output != "10" {
		t.Errorf("wrote %q, error: %v", got.Output, got.Err)
	}
}
