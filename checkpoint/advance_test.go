package checkpoint_test

import (
	"errors"
	"path/filepath"
	"testing"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/pstore"
)

const prelude = enginetest.Pause + `procedure at( string key -> pntr ) ; s.lookup( key,root() )
	procedure outcome( pntr p -> string ) ; if p = nil then "ok " else p( error.fault ) ++ " "
	`

func collect(t *testing.T, c engine.Config) {
	file, err := pstore.Open(c.Store, pstore.Options{})
	if err == nil {
		_, err = storegc.Collect(file, nil, nil)
		err = errors.Join(err, file.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
}

// With the other process this is write skew, on an object that is then unlinked.
func TestAClaimDoesNotCoverWhatWasReadBeforeIt(t *testing.T) {
	c := engine.Config{Store: filepath.Join(t.TempDir(), "store")}
	another := func(source string) { enginetest.Expect(t, c, prelude+source+" ; commit()", "") }
	another(`s.enter( "a",root(),list.box( @1 of pntr[ int.box( 1 ) ] ) ) ; s.enter( "b",root(),int.box( 1 ) )`)
	paused := c
	paused.Stdin = &enginetest.Pauses{func() {
		another(`let other = create.database( "other","" )`)
	}, func() {
		another(`let a = at( "a" ) ; a( list.value,1,int.value ) := at( "b" )( int.value ) - 1 ; a( list.value,1 ) := nil`)
		collect(t, c)
	}, func() {
		another(`s.enter( "a",open.database( "other","","shared" ),int.box( 1 ) )`)
		collect(t, c)
	}}
	enginetest.Expect(t, paused, prelude+`let x := at( "a" )( list.value,1 ) ; let y = at( "b" ) ; pause ; rollback()
		y( int.value ) := x( int.value ) - 1 ; pause
		let main = open.database( "main","","write" ) ; write outcome( commit() ),x( int.value )
		! A collection is no cause for a conflict, even if what was read is garbage.
		x := at( "a" ) ; s.enter( "a",root(),nil ) ; commit()
		y( int.value ) := upb( x( list.value ) ) + 1 ; pause ; write outcome( commit() ),y( int.value )`, "conflict 0ok 2")
}
