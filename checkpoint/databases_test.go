package checkpoint_test

import (
	"path/filepath"
	"testing"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
)

// beside runs a program on a store that has the databases "main" and "x", which share a
// box. At each pause another process runs the next of the others.
func beside(t *testing.T, source, want string, others ...string) {
	t.Helper()
	for _, stress := range []bool{false, true} {
		c := engine.Config{Store: filepath.Join(t.TempDir(), "store")}
		enginetest.Expect(t, c, `let x = create.database( "x","" ) ; s.enter( "shared",x,int.box( 0 ) ) ; s.enter( "own",x,int.box( 0 ) ) ; commit()
			s.enter( "shared",root(),s.lookup( "shared",x ) ) ; commit()`, "")
		var pauses enginetest.Pauses
		for _, other := range others {
			pauses = append(pauses, func() { enginetest.Expect(t, c, prelude+other, "") })
		}
		paused := c
		paused.Stress, paused.Stdin = stress, &pauses
		enginetest.Expect(t, paused, prelude+source, want)
	}
}

func TestNoCommitGoesIntoADroppedDatabase(t *testing.T) {
	const open = `let x = open.database( "x","","shared" ) ; let own = s.lookup( "own",x ) ; `
	const drop = `drop.database( "x","" ) ; let again = create.database( "x","" )`
	beside(t, open+`own( int.value ) := 1 ; pause ; write outcome( commit() ) ; own( int.value ) := 1 ; write outcome( commit() )`, "conflict no.database ", drop)
	beside(t, open+`pause ; try transact( proc() ; i.enter( 1,x,own ) ) catch e do write outcome( e )`, "no.database ", drop)
	beside(t, open+`pause ; transact( proc() ; at( "shared" )( int.value ) := 1 ) ; write "ok"`, "ok", drop)
	beside(t, open+`pause ; transact( proc() ; { own( int.value ) := 1 ; s.enter( "own",root(),own ) } ) ; write "ok"`, "ok", drop)
	beside(t, open+`drop.database( "x","" ) ; own( int.value ) := 1 ; write outcome( commit() )`, "ok ")
}

func TestADatabaseThatExistsIsNeverDenied(t *testing.T) {
	const look = `let seen = at( "shared" )( int.value ) ; pause
		procedure opening ; { let d = open.database( "new","","read" ) ; write if d is error.record then outcome( d ) else "ok " }
		opening ; rollback() ; opening`
	const create = `let d = create.database( "new","" ) ; `
	beside(t, look, "ok ok ", create+"commit()")
	beside(t, look, "conflict ok ", create+`let x = open.database( "x","","shared" ) ; at( "shared" )( int.value ) := 1 ; commit()`)
}

func TestClaimsEnd(t *testing.T) {
	const free = `assert( open.database( "x","","write" ) isnt error.record,"it is still claimed" )`
	const claim = `let x = open.database( "x","","write" ) ; `
	beside(t, claim+`let again = open.database( "x","","shared" ) ; pause`, "", free)
	beside(t, claim+`let again = open.database( "x","","read" ) ; pause`, "", `assert( open.database( "x","","shared" ) is error.record,"it is free" )`)
	beside(t, `let m = open.database( "main","","write" ) ; let r = root() ; pause`, "", `assert( open.database( "main","","shared" ) is error.record,"it is free" )`)
}
