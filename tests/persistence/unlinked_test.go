package persistence

// An object that no database reaches any more stays one committed object for as long as
// a process or a saved run holds it. vanished_test.go has the cases in which it goes anyway.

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

// collectors is a step that collects so often that all is freed that can be.
func collectors(t *testing.T) func(engine.Config) {
	return func(c engine.Config) {
		for range 3 {
			amidCollection(t)(c)
		}
	}
}

const parted = boxes + `structure row( *int v ) ; structure counter( proc( int ) add ; proc( -> int ) total )
	procedure entries( pntr t -> int ) ; i.scan( t,proc( int k ; pntr p -> bool ) ; true )
	procedure new.counter( -> pntr ) ; { let sum := 1 ; counter( proc( int more ) ; sum := sum + more,proc( -> int ) ; sum ) }
	structure person( int age )
	procedure total( pntr x -> int ) ; { let sum := 0 ; let calls = extent.ints( x,"age",proc( int n -> bool ) ; { sum := sum + n ; true } ) ; sum }
	`

// A partedValue is a value x that is stored as several objects, with two changes to it.
// look writes first before those, and last after both.
type partedValue struct{ name, make, earlier, later, look, first, last string }

var manyParted = []partedValue{
	{
		"table", `table() ; for k = 1 to 200 do i.enter( 100 * k,x,root() )`,
		`for k = 101 to 190 do i.enter( k,x,root() )`, `i.enter( 100,x,b() )`,
		`write entries( x )," ",cardinality( x )," "`, "200 200 ", "290 290 ",
	},
	{
		"paged vector", `row( vector 1::5000 of 1 )`, `x( v,1 ) := 0`, `x( v,5000 ) := 2`,
		`write x( v,1 ),x( v,5000 )," "`, "11 ", "02 ",
	},
	{"closure", `new.counter`, `x( add )( 10 )`, `x( add )( 100 )`, `write x( total )()," "`, "1 ", "111 "},
	{
		"fragmented extent", `extent() ; for n = 1 to 10 do extent.add( x,person( n ) )
			extent.fragment( x,"age",proc( pntr q -> int ) ; q( age ) rem 2 )`,
		`let calls = extent.scan( x,proc( pntr q -> bool ) ; { q( age ) := 2 * q( age ) ; true } )`, `extent.add( x,person( 1 ) )`,
		`write cardinality( x )," ",total( x )," "`, "10 55 ", "11 111 ",
	},
}

// link is the source that makes the value, and enters it as "a".
func (v partedValue) link() string { return "\nlet x = " + v.make + "\ns.enter( \"a\",root(),x )\n" }

func (v partedValue) setup() string { return parted + twoBoxes + v.link() }

// change is a step that commits a change to the value.
func (v partedValue) change(t *testing.T, how string) func(engine.Config) {
	return another(t, parted+"let x = a()\n"+how+"\ncommit()", "")
}

func TestAReadOfAnObjectSinceChangedAndUnlinkedIsAConflict(t *testing.T) {
	t.Parallel()
	// With the other process this is write skew, and x is no longer held at the commit.
	beside(t, `s.enter( "a",root(),list.box( @1 of pntr[ int.box( 1 ) ] ) ) ; s.enter( "b",root(),int.box( 1 ) )`,
		boxes+`let x := a()( list.value,1 ) ; let y = b() ; pause ; rollback()
		y( int.value ) := x( int.value ) - 1 ; x := nil ; pause ; pause ; write outcome( commit() )`, "conflict ",
		another(t, `let other = create.database( "other","" )`, ""),
		another(t, boxes+`a()( list.value,1,int.value ) := b()( int.value ) - 1 ; a()( list.value,1 ) := nil ; commit()`, ""), collector(t))
}

func TestHoldersShareAnUnlinkedObject(t *testing.T) {
	t.Parallel()
	unlink := another(t, `s.enter( "a",root(),nil ) ; commit()`, "")
	// One links it in again, and the other's change shows there.
	start, finish := holding(t, boxes+`let x = a() ; pause ; rollback() ; s.enter( "a",root(),x ) ; commit()`)
	beside(t, twoBoxes, boxes+`let x = a() ; pause ; pause ; pause ; rollback()
		x( int.value ) := 5 ; pause ; write outcome( commit() ),x( int.value ),x = a() ; pause`, "ok 5true",
		start, unlink, collectors(t), finish, another(t, boxes+"write a()( int.value )", "5"))
	// Both change it while it is unlinked.
	start, finish = holding(t, boxes+`let x = a() ; pause ; rollback() ; x( int.value ) := x( int.value ) + 10 ; commit()`)
	beside(t, twoBoxes, boxes+`let x = a() ; pause ; pause ; pause ; rollback()
		x( int.value ) := 5 ; pause ; pause ; write outcome( commit() ),x( int.value )`, "conflict 11",
		start, unlink, collectors(t), finish, collectors(t))
}

func TestARollbackRestoresAnUnlinkedObject(t *testing.T) {
	t.Parallel()
	beside(t, twoBoxes, boxes+`let x = a() ; pause ; pause ; rollback()
		x( int.value ) := 2 ; commit() ; pause ; x( int.value ) := 3 ; rollback() ; write x( int.value )`, "2",
		another(t, `s.enter( "a",root(),nil ) ; commit()`, ""), collectors(t), collectors(t))
}

// A collection keeps what was written during it, which may be some parts of a value.
func TestAnUnlinkedValueIsOfItsNewestVersion(t *testing.T) {
	t.Parallel()
	for _, v := range manyParted {
		t.Run(v.name, func(t *testing.T) {
			earlier, unlink := v.change(t, v.earlier), v.change(t, v.later+` ; s.enter( "a",root(),nil )`)
			freeing := func(c engine.Config) { earlier(c); amidCollection(t, unlink)(c); collectors(t)(c) }
			beside(t, v.setup(), parted+`let x = a() ; pause ; rollback() ; s.enter( "a",root(),x ) ; commit() ; pause ; `+v.look, v.last,
				freeing, another(t, parted+"let x = a() ; "+v.look, v.last))
		})
	}
}

func TestAnUnlinkedExtentKeepsItsPieces(t *testing.T) {
	t.Parallel()
	beside(t, fragmented, people+`let x = e ; pause ; pause ; rollback()
		extent.remove( x,p( 3 ) ) ; rollback() ; s.enter( "e",root(),x ) ; commit()
		write cardinality( x )," ",total( x )`, "10 55",
		another(t, `s.enter( "e",root(),nil ) ; commit()`, ""), collector(t))
	// The commit that links it in may be the first move past the collection.
	beside(t, fragmented, people+`let x = e ; pause ; rollback() ; s.enter( "e",root(),x ) ; pause ; commit()
		pause ; rollback() ; write cardinality( x )," ",total( x )`, "10 55",
		another(t, `s.enter( "e",root(),nil ) ; commit()`, ""), collector(t), collector(t))
}

func TestASaveDoesNotPublishAChangeToAnUnlinkedObject(t *testing.T) {
	t.Parallel()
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
		checkpoint() ; write x( int.value ) ; rollback() ; write x( int.value )`)
	if got.Err != nil || got.Output != "21" {
		t.Errorf("wrote %q, error: %v", got.Output, got.Err)
	}
	finish(c)
	enginetest.Expect(t, c, boxes+"write a()( int.value )", "1")
}

func TestASavedRunKeepsAnUnlinkedExtent(t *testing.T) {
	t.Parallel()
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

// The run has read x and holds it no more, so only its saved reads keep x in the store.
func TestAResumedRunHasNoWriteSkew(t *testing.T) {
	t.Parallel()
	const change = `a()( list.value,1,int.value ) := b()( int.value ) - 1 ; `
	for _, rival := range []struct{ change, want string }{{change, "conflict 1"}, {"", "ok 0"}} {
		for _, collect := range []func(engine.Config){collectors(t), heedlessCollector(t)} {
			c := newStore(t)
			enginetest.Expect(t, c, `s.enter( "a",root(),list.box( @1 of pntr[ int.box( 1 ) ] ) ) ; s.enter( "b",root(),int.box( 1 ) ) ; commit()`, "")
			// With no input, it stops at readi.
			if durably(t.Context(), t, c, boxes+`let x := a()( list.value,1 ) ; let y = b() ; commit()
				y( int.value ) := x( int.value ) - 1 ; x := nil ; checkpoint()
				let n = readi ; write outcome( commit() ),y( int.value )`).Err == nil {
				t.Fatal("the run has finished")
			}
			enginetest.Expect(t, c, boxes+rival.change+`a()( list.value,1 ) := nil ; commit()`, "")
			collect(c)
			c.Stdin = strings.NewReader("1")
			if got := durably(t.Context(), t, c, ""); got.Err != nil || got.Output != rival.want {
				t.Errorf("wrote %q, error: %v; want %q", got.Output, got.Err, rival.want)
			}
		}
	}
}
