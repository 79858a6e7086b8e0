package postgres_test

import (
	"testing"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
)

// testInterruptedClaim has a program read an object of a database that it has claimed.
// While it is cut off, another changes the object, and it is unlinked and collected.
func testInterruptedClaim(t *testing.T, c *cluster) {
	const prelude = enginetest.Pause + `procedure at( string key -> pntr ) ; s.lookup( key,root() )
		procedure outcome( pntr p -> string ) ; if p = nil then "ok " else p( error.fault ) ++ " "
		`
	config := engine.Config{Store: c.urls[0]}
	another := func(source string) { enginetest.Expect(t, config, prelude+source+" ; commit()", "") }
	unrelated := func() { another(`let other = create.database( "other","" )`) }
	collect := func() {
		s := c.direct(t)
		_, err := storegc.Collect(s, nil, nil)
		must(t, err)
		must(t, s.Close())
	}
	another(`s.enter( "a",root(),list.box( @1 of pntr[ int.box( 1 ) ] ) ) ; s.enter( "b",root(),int.box( 1 ) )`)
	paused := config
	paused.Stdin = &enginetest.Pauses{unrelated, func() {
		c.cutOff(t)
		another(`let a = at( "a" ) ; a( list.value,1,int.value ) := at( "b" )( int.value ) - 1 ; a( list.value,1 ) := nil`)
		collect()
	}, func() {
		another(`s.enter( "a",open.database( "other","","shared" ),int.box( 1 ) )`)
		collect()
	}}
	enginetest.Expect(t, paused, prelude+`let main = open.database( "main","","write" )
		let x := at( "a" )( list.value,1 ) ; let y = at( "b" ) ; pause ; rollback()
		y( int.value ) := x( int.value ) - 1 ; x := nil ; pause ; write outcome( commit() )
		! From here on the claim has held, so what is collected cannot have been changed.
		x := at( "a" ) ; s.enter( "a",root(),nil ) ; commit()
		y( int.value ) := 2 ; pause ; write outcome( commit() )`, "conflict ok ")
}
