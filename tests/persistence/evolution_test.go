package persistence

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/pvm/pvm/checkpoint"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/stable/block"
)

const (
	person1 = "structure person( string name ; int age )\n"
	person2 = `structure person( string name ; string email := "none" ; int age ; real height := 1.5 ; pntr friend := nil )` + "\n"
)

func TestDefaultedFieldsNeedNoMigration(t *testing.T) {
	t.Parallel()
	story(t, `structure tool( proc( pntr ) birthday ) ; procedure get( string key -> pntr ) ; s.lookup( key,root() )`,
		person1+`let ann = person( "Ann",30 ) ; s.enter( "ann",root(),ann ) ; s.enter( "again",root(),ann )
		s.enter( "tool",root(),tool( proc( pntr p ) ; if p is person do p( age ) := p( age ) + 1 ) ) ; commit()`, "",

		person2+`let p = get( "ann" )
		write p is person,p( email ),p( height ),p( friend ) = nil,p( age )," "
		p( email ) := "lost" ; write p( email ) ; rollback() ; write p( email ),class.identifier( p )," "
		p( friend ) := person( "Bo","b@" ++ "x",2 ) ; p( email ) := "a@" ++ "x"
		write p = get( "again" ),get( "again" )( email ) ; commit()
		get( "tool" )( birthday )( p ) ; commit()`,
		"truenone1.5true30 lostnoneperson( string name ; int age ) truea@x",

		person1+`get( "ann" )( name ) := "Anne" ; commit()`, "",
		`structure person( int age ; bool vip := false ) ; get( "ann" )( vip ) := true ; commit()`, "",
		person2+`write json.format( get( "again" ) )`,
		`{"name":"Anne","email":"a@x","age":31,"height":1.5,"friend":{"name":"Bo","email":"b@x","age":2,"height":1.5,"friend":null},"vip":true}`)
}

func TestFreshAndFieldlessObjectsGrow(t *testing.T) {
	t.Parallel()
	story(t, `structure bare = mark ; structure one = mark( int a := 1 ) ; structure two = mark( pntr b := nil ; int a := 1 ) ; structure other( int c := 0 )`,
		`let v = vector 1::40 of nil
		for i = 1 to 40 do v( i ) := bare
		let first = v( 1 ) ; s.enter( "v",root(),list.box( v ) )
		for i = 1 to 40 by 2 do v( i )( one::a ) := i
		commit()
		for i = 1 to 40 by 3 do v( i )( b ) := int.box( i )
		write first = v( 1 ),first = v( 2 ),first is bare,first is two,first isnt other,first( b,int.value ) ; commit()`, "truefalsetruetruetrue1",
		`let v = s.lookup( "v",root() )( list.value ) ; let sum := 0
		for i = 1 to 40 do sum := sum + v( i )( a ) + ( if v( i )( b ) = nil then 0 else 1000 )
		write sum`, "14420")
}

func TestAMismatchSaysWhatToDo(t *testing.T) {
	t.Parallel()
	const prelude = "structure old = item( string name ) ; let p = old( \"x\" )\n"
	for declaration, want := range map[string]string{
		"structure item( string name ; int price )":        `the object is item( string name ), not item( string name ; int price ); it has no field "price", so give that a default`,
		"structure item( int name := 0 ; int price := 0 )": `its field "name" has another type, so declare it as it is stored, or convert the stored objects with pvm migrate`,
	} {
		got := enginetest.Run(engine.Config{}, prelude+declaration+"\nwrite p is item,p( price )")
		if got.Output != "false" || got.Code() != fault.Class || !strings.Contains(got.Err.Error(), want) {
			t.Errorf("%s wrote %q, error: %v", declaration, got.Output, got.Err)
		}
	}
}

// meanwhile returns a configuration that calls other when its program reads a line.
func meanwhile(c engine.Config, other func()) engine.Config {
	c.Stdin = readerFunc(func(p []byte) (int, error) { other(); return copy(p, "\n"), nil })
	return c
}

func TestAHeldObjectFollowsAnotherProcess(t *testing.T) {
	t.Parallel()
	for _, stress := range []bool{false, true} {
		c := newStore(t)
		c.Stress = stress
		enginetest.Expect(t, meanwhile(c, func() {
			enginetest.Expect(t, c, person2+`s.lookup( "p",root() )( email ) := "new" ; commit()`, "")
		}), "structure old = person( string name ; int age )\n"+person2+`let p = old( "Ann",1 ) ; s.enter( "p",root(),p ) ; commit()
			let line = read.a.line ; p( age ) := 5
			write commit()( error.fault ),p( email ),p( age ),p = s.lookup( "p",root() )
			p( age ) := 6 ; commit()`, "conflictnew1true")
		enginetest.Expect(t, c, person2+`write s.lookup( "p",root() )( email ),s.lookup( "p",root() )( age )`, "new6")
	}
}

func TestProceduresShareTheirListsOfClasses(t *testing.T) {
	t.Parallel()
	size := func(n int) int {
		var source strings.Builder
		for i := range n {
			fmt.Fprintf(&source, "structure c%d( int key )\nprocedure p%d( pntr p -> int ) ; p( key )\n", i, i)
		}
		fmt.Fprintf(&source, "write p%d( c0( 7 ) )", n-1)
		program, err := engine.Compile("many.psa", []byte(source.String()), engine.CompilerOptions(false, false, nil))
		if err != nil {
			t.Fatal(err)
		}
		file := bytecode.MarshalFile(program)
		if got := enginetest.RunFile(t.Context(), engine.Config{}, "many.pvo", file); got.Output != "7" {
			t.Fatalf("wrote %q, error: %v", got.Output, got.Err)
		}
		return len(file)
	}
	if small, large := size(500), size(2000); large > 5*small {
		t.Errorf("four times the source takes %d bytes, against %d", large, small)
	}
}

func migrate(c engine.Config, source string) enginetest.Outcome {
	program, err := engine.Compile("migrate.psa", []byte(source), engine.CompilerOptions(false, false, nil))
	if err != nil {
		return enginetest.Outcome{Err: err}
	}
	return enginetest.With(c, func(e *engine.Engine) error {
		_, err := e.Migrate(context.Background(), "migrate.psa", program, checkpoint.MigrationOptions{})
		return err
	})
}

func TestMigration(t *testing.T) {
	t.Parallel()
	const prelude = `structure old = node( int n ; pntr next ) ; structure node( real x ; pntr link ) ; structure last( real y ; pntr after )
		procedure convert( pntr p -> pntr ) ; node( 10 * p( n ) + p( next,n ),p( next ) )
		let a = s.lookup( "a",root() )
		`
	const show = `write class.identifier( a ),a = s.lookup( "b",open.database( "other","","read" ) )( next )`
	for _, test := range []struct {
		migration   string
		code        fault.Code
		check, want string
	}{
		{migration: "migrate old by convert", check: "write a( x ),a( link,x ),a( link,link ) = a", want: "12.021.0true"},
		{migration: "migrate old by convert ; commit() ; migrate node by proc( pntr p -> pntr ) ; last( p( x ),p( link ) )",
			check: "write a( y ),a( after,after ) = a", want: "12.0true"},
		{migration: "let one = node( 1,nil ) ; migrate old by proc( pntr p -> pntr ) ; one",
			check: `a( x ) := 2 ; write s.lookup( "b",open.database( "other","","read" ) )( x ) ; rollback()`, want: "1.0"},
		{migration: "migrate old by proc( pntr p -> pntr ) ; p( next )", check: "write a( n ),a( next ) = a", want: "2true"},
		{migration: "migrate old by proc( pntr p -> pntr ) ; p"},
		{migration: "migrate old by proc( pntr p -> pntr ) ; if p = a then convert( p ) else nil", code: fault.Nil},
		{migration: "migrate old by proc( pntr p -> pntr ) ; table()", code: fault.Class},
		{migration: "migrate old by convert ; commit() ; assert( false,\"no\" )", code: fault.Assertion},
		{migration: "try migrate old by proc( pntr p -> pntr ) ; if p = a then convert( p ) else raise p catch e do {}", code: fault.Argument},
		{migration: "migrate old by proc( pntr p -> pntr ) ; { migrate old by convert ; p }", code: fault.Argument},
		{migration: "migrate old by convert ; rollback()", code: fault.Argument},
		{migration: `migrate old by convert ; drop.database( "other","" )`, code: fault.Argument},
	} {
		if test.check == "" {
			test.check, test.want = show, "node( int n ; pntr next )true"
		}
		for _, stress := range []bool{false, true} {
			c := newStore(t)
			c.Stress = stress
			enginetest.Expect(t, c, prelude+`let p = old( 1,nil ) ; s.enter( "a",root(),p ) ; commit()
				p( next ) := old( 2,p ) ; s.enter( "b",create.database( "other","" ),p( next ) ) ; commit()`, "")
			if got := migrate(c, prelude+test.migration); got.Code() != test.code || test.code == "" && got.Err != nil {
				t.Fatalf("%s: error %v, want %q", test.migration, got.Err, test.code)
			}
			enginetest.Expect(t, c, prelude+test.check, test.want)
		}
	}
}

// doubleRows gives the rows a class that report still accepts, and another sum.
const doubleRows = rows + `structure wide = row( *int more ; string text ; int n )
	migrate row by proc( pntr r -> pntr ) ; wide( vector 1::3 of 0,r( text ),r( n ) + 2 )`

func TestEvolvingMoreThanTheHeapHolds(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	c.Heap = 1 << 20
	enginetest.Expect(t, c, rows+"fill( 30000 ) ; commit()", "")
	if got := migrate(c, doubleRows); got.Err != nil {
		t.Fatal(got.Err)
	}
	const noted = rows + "structure noted = row( int n ; int note := 0 )\n"
	enginetest.Expect(t, c, noted+"for i = 1 to 30000 do i.lookup( i,root() )( note ) := i ; commit() ; report", "30000+60000 ")
	enginetest.Expect(t, c, noted+"let sum := 0 ; for i = 1 to 30000 do sum := sum + i.lookup( i,root() )( note ) ; write sum", "450015000")
}

func TestAProcessOutlivesAMigration(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	enginetest.Expect(t, meanwhile(c, func() {
		if got := migrate(c, doubleRows); got.Err != nil {
			t.Error(got.Err)
		}
	}), rows+`fill( 3 ) ; commit() ; let r = i.lookup( 1,root() ) ; let line = read.a.line
		r( n ) := 50 ; write commit()( error.fault ) ; r( n ) := r( n ) + 1 ; commit() ; report`, "conflict3+7 ")
}

func TestPowerCutsDuringAMigration(t *testing.T) {
	t.Parallel()
	states, stage := []string{"0+0 ", "5000+0 ", "5000+10000 ", "5000+10000 "}, 0
	var disk *block.Simulator
	powerCutsOn(t, func(d *block.Simulator) {
		disk = d
		enginetest.Expect(t, onDisk(t, disk), rows+"fill( 5000 ) ; commit()", "")
		stage++
		if got := migrate(onDisk(t, disk), doubleRows); got.Err != nil {
			t.Fatal(got.Err)
		}
		stage++
	}, func(survivor *block.Simulator) {
		got := enginetest.Run(onDisk(t, survivor), rows+"report")
		if got.Err != nil || got.Output != states[stage] && got.Output != states[stage+1] {
			t.Fatalf("at stage %d the store has %q, error: %v", stage, got.Output, got.Err)
		}
	})
	enginetest.Expect(t, onDisk(t, disk.PowerCut(0)), rows+"report", states[stage])
}
