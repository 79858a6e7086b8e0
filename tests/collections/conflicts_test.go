package collections

import (
	"fmt"
	"testing"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/testkit/soak"
)

// meet ends a transaction, after another process has had its turn, and writes how that went.
const meet = enginetest.Pause + `procedure meet ; { pause ; try { commit() ; write "committed " } catch e do { write e( error.fault )," " ; rollback() } }
`

// beside returns a configuration in which each pause runs the next of the other programs.
func (s store) beside(c engine.Config, others ...string) engine.Config {
	var pauses enginetest.Pauses
	for _, other := range others {
		pauses = append(pauses, func() { s.expect(engine.Config{}, other, "") })
	}
	c.Stdin = &pauses
	return c
}

func TestWhatConflicts(t *testing.T) {
	const names = `persistent xs = list[ string ]( "a","b","c" ) ; persistent m = map[ string,int ]( "a" : 1,"b" : 2,"c" : 3 ) ; persistent n := 0
	`
	for _, c := range []struct{ name, mine, theirs, want string }{
		{"other keys", `m( "a" ) := 5`, `m( "b" ) := 6`, "committed abc a5b6c3 0"},
		{"other new keys", `m( "d" ) := 4`, `m( "e" ) := 5`, "committed abc a1b2c3d4e5 0"},
		{"removal beside a new key", `remove( m,"a" )`, `m( "e" ) := 5`, "committed abc b2c3e5 0"},
		{"one key", `m( "a" ) := m( "a" ) + 1`, `m( "a" ) := 7`, "conflict abc a7b2c3 0"},
		{"a key that was missing", `if ~has( m,"d" ) do n := 1`, `m( "d" ) := 4`, "conflict abc a1b2c3d4 0"},
		{"the last keys", `remove( m,"a" ) ; remove( m,"b" )`, `remove( m,"c" )`, "conflict abc a1b2 0"},
		{"size beside a new key", `n := size( m )`, `m( "d" ) := 4`, "conflict abc a1b2c3d4 0"},
		{"first key beside a lesser", `n := m( first.key( m ) )`, `m( "A" ) := 4`, "conflict abc A4a1b2c3 0"},
		{"clear beside a new key", `clear( m )`, `m( "d" ) := 4`, "conflict abc a1b2c3d4 0"},
		{"a new key beside clear", `m( "d" ) := 4`, `clear( m )`, "conflict abc  0"},
		{"append beside a taker", `append( xs,"d" )`, `pop.first( xs )`, "committed bcd a1b2c3 0"},
		{"a taker beside append", `if size( xs ) > 0 do pop.first( xs )`, `append( xs,"d" )`, "committed bcd a1b2c3 0"},
		{"two appenders", `append( xs,"d" )`, `append( xs,"e" )`, "conflict abce a1b2c3 0"},
		{"two takers", `pop.first( xs )`, `pop.first( xs )`, "conflict bc a1b2c3 0"},
		{"other elements", `xs( 1 ) := "x"`, `xs( 2 ) := "y"`, "committed xyc a1b2c3 0"},
		{"an index beside a taker", `xs( 2 ) := "x"`, `pop.first( xs )`, "conflict bc a1b2c3 0"},
		{"clear beside append", `clear( xs )`, `append( xs,"d" )`, "conflict abcd a1b2c3 0"},
		{"append beside clear", `append( xs,"d" )`, `clear( xs )`, "conflict  a1b2c3 0"},
		{"append beside pop", `append( xs,"d" )`, `pop( xs )`, "conflict ab a1b2c3 0"},
		{"size beside append", `n := size( xs )`, `append( xs,"d" )`, "conflict abcd a1b2c3 0"},
		{"a size that stays great enough", `if size( xs ) > 2 do n := 1`, `append( xs,"d" )`, "committed abcd a1b2c3 1"},
		{"a size that becomes too great", `if size( xs ) < 4 do n := 1`, `append( xs,"d" )`, "conflict abcd a1b2c3 0"},
		{"a name beside the making of another", `n := 1`, `persistent other := 1`, "committed abc a1b2c3 1"},
		{"the making of two names", `persistent mine := 1 ; n := mine`, `persistent other := 1`, "committed abc a1b2c3 1"},
		{"the making of one name", `persistent both := 1 ; n := both`, `persistent both := 2`, "conflict abc a1b2c3 0"},
		{"a name beside its removal", `n := 1`, `s.enter( "n",root(),int.box( 5 ) )`, "conflict abc a1b2c3 5"},
		{"a lookup beside the making of its name", `if s.lookup( "other",root() ) = nil do n := 1`, `persistent other := 1`, "conflict abc a1b2c3 0"},
		{"a scan beside the making of a name", `n := s.scan( root(),proc( string k ; pntr p -> bool ) ; true )`, `persistent other := 1`, "conflict abc a1b2c3 0"},
		{"other names", `n := 1`, `clear( xs ) ; clear( m )`, "committed   1"},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newStore(t)
			s.expect(engine.Config{}, names, "")
			s.expect(s.beside(engine.Config{}, names+c.theirs), meet+names+c.mine+`
				meet ; write join( xs,"" )," " ; for k,v in m do write k,v ; write " ",n`, c.want)
			s.check()
		})
	}
}

// A commit empties the nursery before it merges, and then looks for the key of each pointer
// that a durable run stores. A young string has none.
func TestDurableRunMergesStrings(t *testing.T) {
	const names = `persistent xs = list[ string ]( "aa","bb" ) ; persistent m = map[ string,string ]( "aa" : "aa","bb" : "bb" )
	`
	for _, c := range []struct{ name, mine, theirs, want string }{
		{"in a list", `xs( 1 ) := "mine"`, `xs( 2 ) := "theirs"`, "committed mine theirs aa bb"},
		{"in a map", `m( "aa" ) := "mine"`, `m( "cc" ) := "theirs"`, "committed aa bb mine bb theirs"},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newStore(t)
			s.expect(engine.Config{}, names, "")
			s.expectDurably(s.beside(engine.Config{}, names+c.theirs), meet+names+c.mine+`
				meet ; write join( xs," " )," ",join( values( m )," " )`, c.want)
			s.check()
		})
	}
}

// A save merges the other's change, which is not one that the failed part has made.
func TestAMergeSpoilsNoTransaction(t *testing.T) {
	const names = `persistent xs = list[ int ]( 0,0 ) ; persistent m = map[ int,int ]( 1 : 0,2 : 0 )
	`
	for _, c := range []string{"xs", "m"} {
		t.Run(c, func(t *testing.T) {
			s := newStore(t)
			s.expect(engine.Config{}, names, "")
			s.expectDurably(s.beside(engine.Config{}, names+c+"( 2 ) := 2"), meet+names+"let c = "+c+`
				transact( proc() ; { c( 1 ) := 1 ; try transact( proc() ; { pause ; checkpoint() ; assert( false,"" ) } ) catch e do {} } )
				write c( 1 ),c( 2 )`, "12")
		})
	}
}

// A conflict is due only when a leaf splits or a page comes or goes.
func TestConflictsAreSeldom(t *testing.T) {
	rounds := soak.Pick(32, 120)
	const (
		names  = "persistent xs = list[ string ]() ; persistent m = map[ string,int ]()\n"
		adding = `for j = 1 to 4 do append( xs,iformat( i ) )`
		taking = `for j = 1 to 4 do if size( xs ) > 0 do pop.first( xs )`
	)
	for _, c := range []struct{ name, first, mine, theirs string }{
		{"a short queue's appender", `for i = 1 to 9 do append( xs,"" )`, adding, taking},
		{"a short queue's taker", `for i = 1 to 9 do append( xs,"" )`, taking, adding},
		{"a long queue's appender", `for i = 1 to 900 do append( xs,"" )`, adding, taking},
		{"a long queue's taker", `for i = 1 to 900 do append( xs,"" )`, taking, adding},
		{"new keys", "", `m( iformat( 2 * i ) ) := i`, `m( iformat( 2 * i + 1 ) ) := i`},
		{"two counts", `m( "a" ) := 0`, `m( "a" ) := m( "a" ) + 1`, `m( "b" ) := get( m,"b",0 ) + 1`},
		{"new keys in order", "", `m( iformat( 1000 + 2 * i ) ) := i`, `m( iformat( 1001 + 2 * i ) ) := i`},
		{"a key each", "", `if i rem 2 = 0 then remove( m,"a" ) else m( "a" ) := i`, `m( "b" ) := i`},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newStore(t)
			s.expect(engine.Config{}, names+c.first, "")
			var others []string
			for i := range rounds {
				others = append(others, fmt.Sprintf("%slet i = %d ; %s", names, i+1, c.theirs))
			}
			got := s.run(s.beside(engine.Config{}, others...), fmt.Sprintf("%s%sfor i = 1 to %d do { %s ; meet }", meet, names, rounds, c.mine))
			if s.must(got.Err); got.Stats.Conflicts > int64(rounds/8) {
				t.Errorf("%d of %d commits were conflicts", got.Stats.Conflicts, rounds)
			}
			s.check()
		})
	}
}

// A spill guesses that the list is in the first database, and the commit gives it another key.
func TestSizeIsAReadOfAListThatChangedItsDatabase(t *testing.T) {
	const names = `structure box( list[ int ] xs ) ; persistent n := 0
		let side = open.database( "side","","shared" )
	`
	s := newStore(t)
	s.expect(engine.Config{}, `let side = create.database( "side","" ) ; persistent n := 0`, "")
	s.expect(s.beside(engine.Config{Stress: true}, names+`append( s.lookup( "b",side )( xs ),2 )`), meet+names+`
		let mine = list[ int ]( 1 ) ; let b = box( mine )
		s.enter( "b",root(),b ) ; let waste = box( list[ int ]() ) ; write size( mine )," "
		s.enter( "b",root(),nil ) ; s.enter( "b",side,b ) ; commit()
		n := size( mine ) ; meet`, "1 conflict ")
}

func TestNamesFirstDeclaredByTwo(t *testing.T) {
	const names = `persistent xs = list[ string ]() ; persistent m = map[ string,int ]() ; persistent n := 10
		procedure add( string who ) ; { append( xs,who ) ; m( who ) := n ; n := n + 1 }
	`
	const report = `write join( xs,"," ) ; for k,v in m do write " ",k,v ; write " ",n`
	for _, c := range []struct{ name, mine, want string }{
		{"transact tries again", `let first := true ; transact( proc() ; { add( "a" ) ; if first do { first := false ; pause } } )`, "b,a a11 b10 12"},
		{"a commit is a conflict", `add( "a" ) ; meet`, "conflict b b10 11"},
		{"first values do not replace theirs", `pause ; rollback()`, "b b10 11"},
		{"one that only reads", `let seen = n ; meet`, "conflict b b10 11"},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newStore(t)
			s.expect(engine.Config{}, "persistent other := 0", "")
			s.expect(s.beside(engine.Config{}, names+`add( "b" )`), meet+names+c.mine+"\n"+report, c.want)
			s.check()
		})
	}
}
