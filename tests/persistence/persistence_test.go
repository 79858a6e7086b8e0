package persistence

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/testkit/soak"
)

func newStore(t testing.TB) engine.Config {
	return engine.Config{Store: clitest.NewStore(t)}
}

// story runs programs on one store, each followed by its output: once as they
// are, and once under stress, which also spills and evicts all the time.
func story(t *testing.T, prelude string, steps ...string) {
	t.Helper()
	for _, stress := range []bool{false, true} {
		c := newStore(t)
		c.Stress = stress
		for i := 0; i < len(steps); i += 2 {
			enginetest.Expect(t, c, prelude+"\n"+steps[i], steps[i+1])
		}
	}
}

func TestEveryTypePersists(t *testing.T) {
	t.Parallel()
	story(t, `
structure all( int i ; real r ; bool b ; string short,long ; pntr p,none ; file f,no.file
   ; *int ints ; **real grid ; *cstring names ; *bool empty ; proc( real -> real ) own,standard,absent )
procedure long.text( -> string ) ; { let s := "" ; for i = 1 to 300 do s := s ++ "é" ++ iformat( i ) ; s }`,
		`let k = 2.5
		s.enter( "x",root(),all( -maxint - 1,1e-300,true,"größe",long.text,table(),nil,s.o,nullfile,
		   @-2 of int[ 1,2,3 ],vector 0::1,5::6 of 0.5,@1 of cstring[ "",long.text,"a" ],vector 9::8 of true,
		   proc( real x -> real ) ; k * x,sqrt,proc( real x -> real ) ; nullproc ) )
		commit()`, "",

		`let x = s.lookup( "x",root() )
		write x( i )," ",x( r )," ",x( b )," ",x( short )," ",x( long ) = long.text," ",x( long )( 1091|2 ),"'n"
		write cardinality( x( p ) ),x( none ) = nil,x( no.file ) = nullfile,"'n"
		write lwb( x( ints ) ),x( ints,0 ),x( grid,1,6 ),x( names,2 ) = x( long ),x( names,3 ) = "a",upb( x( empty ) ),"'n"
		let same := x( standard ) ; same := sqrt
		write x( own )( 2 )," ",x( standard )( 9 ),x( standard ) = same,"'n"
		try write x( absent )( 1 ) catch e do write e( error.fault ),"'n"
		try output x( f ),"no" catch e do write e( error.explain )`,
		"-9223372036854775808 1e-300 true größe true 00\n0truetrue\n-230.5truetrue8\n5.0 3.0true\nnil\nthe file is closed, as it was another process that opened it")
}

func TestSharingCyclesAndIdentity(t *testing.T) {
	t.Parallel()
	story(t, `structure node( int n ; pntr next ; *int shared )`,
		`let v = @1 of int[ 7 ]
		let a = node( 1,nil,v ) ; let b = node( 2,a,v ) ; a( next ) := b
		s.enter( "a",root(),a ) ; s.enter( "b",create.database( "other","" ),b )
		commit()`, "",

		`let a = s.lookup( "a",root() ) ; let b = s.lookup( "b",open.database( "other","","write" ) )
		a( shared,1 ) := 8
		write a( next ) = b,b( next ) = a,b( shared,1 ),a = node( 1,b,a( shared ) )
		commit()`, "truetrue8false",

		`write s.lookup( "b",open.database( "other","","read" ) )( next,next,shared,1 )`, "8")
}

func TestClosuresKeepSharedVariables(t *testing.T) {
	t.Parallel()
	story(t, `structure pair( proc() bump ; proc( -> int ) get ; proc( int -> bool ) is.even )`,
		`let n := 40
		forward odd( int -> bool )
		procedure even( int k -> bool ) ; k = 0 or odd( k - 1 )
		procedure odd( int k -> bool ) ; k ~= 0 and even( k - 1 )
		s.enter( "p",root(),pair( proc() ; n := n + 1,proc( -> int ) ; n,even ) )
		commit()
		n := n + 1
		commit()`, "",
		`let p = s.lookup( "p",root() ) ; p( bump )() ; commit() ; p( bump )() ; write p( get )(),p( is.even )( 9 )`, "43false",
		`write s.lookup( "p",root() )( get )()`, "42")
}

func TestRollback(t *testing.T) {
	t.Parallel()
	story(t, `structure box( int n ; pntr more )`,
		`let db = root() ; let kept = box( 1,nil )
		s.enter( "kept",db,kept ) ; commit()
		let fresh = box( 2,box( 3,nil ) )
		kept( n ) := 10 ; kept( more ) := fresh ; s.enter( "new",db,fresh )
		for i = 1 to 100 do i.enter( i,db,box( i,nil ) )
		fresh( n ) := 20
		rollback()
		write kept( n ),kept( more ) = nil,cardinality( db )," ",fresh( n ),fresh( more,n )
		s.enter( "again",db,fresh( more ) ) ; commit()`, "1true1 203",

		`write cardinality( root() ),s.lookup( "again",root() )( n )
		try transact( proc() ; { s.lookup( "kept",root() )( n ) := 5 ; raise box( 9,nil ) } ) catch e do write e( n )
		write s.lookup( "kept",root() )( n )
		transact( proc() ; s.lookup( "kept",root() )( n ) := 6 )`, "2391",

		`write s.lookup( "kept",root() )( n )`, "6")
}

func TestDatabases(t *testing.T) {
	t.Parallel()
	story(t, `procedure say( pntr p ) ; write if p is error.record then p( error.fault ) else "ok"," "`,
		`say( open.database( "a","","read" ) )
		let a = create.database( "a","" ) ; let b = create.database( "b","" )
		say( create.database( "a","" ) )
		say( open.database( "a","x","read" ) )
		say( open.database( "a","","sideways" ) )
		s.enter( "x",a,int.box( 1 ) ) ; commit()
		s.enter( "from a",b,s.lookup( "x",a ) ) ; commit()
		write join( databases(),"," )`, "no.database exists password argument a,b",

		// An object stays in the database that first reached it.
		`let b = open.database( "b","","write" )
		s.enter( "y",b,int.box( 2 ) )
		s.lookup( "from a",b )( int.value ) := 5
		say( commit() )
		try commit() catch e do say( e )
		rollback() ; say( commit() ) ; write cardinality( b )`, "read.only read.only ok 1",

		`say( drop.database( "a","x" ) ) ; say( drop.database( "a","" ) ) ; say( open.database( "a","","read" ) )
		s.lookup( "from a",open.database( "b","","write" ) )( int.value ) := 5
		say( commit() ) ; write cardinality( create.database( "a","" ) )`, "password ok no.database ok 0")
}

func TestPassword(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	enginetest.Expect(t, c, `let db = create.database( "d","sesame" )
		write open.database( "d","sesame","read" ) = db,open.database( "d","Sesame","read" )( error.fault ),
		   open.database( "d","","read" )( error.fault )`, "truepasswordpassword")
	if bytes.Contains(clitest.Read(t, c.Store), []byte("sesame")) {
		t.Error("the password is in the store")
	}
}

func TestClassesMatchByDescription(t *testing.T) {
	t.Parallel()
	story(t, "",
		`structure item( string name ) ; s.enter( "i",root(),item( "nail" ) ) ; commit()`, "",
		`structure item( cstring name ) ; write s.lookup( "i",root() )( name )`, "nail",
		`structure item( string name ; int price )
		let it = s.lookup( "i",root() )
		write it is item," ",class.identifier( it ),"'n"
		try write it( price ) catch e do write e( error.explain )`,
		"false item( string name )\n"+
			`cannot read field "price": the object is item( string name ), not item( string name ; int price ); it has no field "price", so give that a default in the declaration, or convert the stored objects with pvm migrate`)
}

func TestOnlyWhatIsTouchedMoves(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	enginetest.Expect(t, c, `for i = 1 to 200000 do i.enter( i,root(),int.box( i ) ) ; commit()`, "")
	stats := enginetest.Expect(t, c, `let b = i.lookup( 123456,root() ) ; b( int.value ) := -1 ; commit()`, "")
	if stats.ObjectsFaulted > 6 || stats.ObjectsWritten != 1 || stats.BytesRead > 400_000 || stats.BytesWritten > 50_000 {
		t.Errorf("changing one object of 200,000 took %+v", stats)
	}
	enginetest.Expect(t, c, `write i.lookup( 123456,root() )( int.value )`, "-1")
}

func TestEqualCodeIsStoredOnce(t *testing.T) {
	t.Parallel()
	const source = `structure holder( proc( -> int ) f )
		let n = cardinality( root() )
		i.enter( n,root(),holder( proc( -> int ) ; n ) ) ; commit()`
	c := newStore(t)
	enginetest.Expect(t, c, source, "")
	// The table, its leaf, the holder and the closure: no class and no code.
	if stats := enginetest.Expect(t, c, source, ""); stats.ObjectsWritten != 4 {
		t.Errorf("the second run wrote %d objects", stats.ObjectsWritten)
	}
}

func TestLongList(t *testing.T) {
	t.Parallel()
	const cell = "structure cell( int n ; pntr next )\n"
	c, length := newStore(t), soak.Pick(800_000, 2_000_000)
	stats := enginetest.Expect(t, c, cell+`let list := nil
		for i = 1 to `+fmt.Sprint(length)+` do list := cell( i,list )
		s.enter( "list",root(),list ) ; commit()`, "")
	if stats.FullCollections == 0 {
		t.Error("the list was never collected")
	}
	enginetest.Expect(t, c, cell+`let list := s.lookup( "list",root() ) ; let sum := 0
		while list ~= nil do { sum := sum + list( n ) ; list := list( next ) }
		write sum`, fmt.Sprint(length*(length+1)/2))
}
