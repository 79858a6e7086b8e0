package checkpoint_test

import (
	"path/filepath"
	"testing"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
)

const counters = prelude + `procedure bump( string key ) ; { let b = at( key ) ; b( int.value ) := b( int.value ) + 1 }
	let paused := false
	procedure pause.once ; if ~paused do { paused := true ; pause }
	procedure fails( string key ) ; try transact( proc() ; { if key ~= "" do bump( key ) ; raise nil } ) catch e do write "caught "
	procedure attempt( proc() action ) ; try { transact( action ) ; write "ok " } catch e do write outcome( e )
	`

// At a pause, another process adds 10 to c. The digits are those of a, b and c at the end.
func TestTransactCommitsAllOrNothing(t *testing.T) {
	for _, test := range []struct{ name, source, want, stored string }{
		{"a conflict in an inner one starts the outer again",
			`attempt( proc() ; { bump( "a" ) ; transact( proc() ; { bump( "c" ) ; pause.once } ) ; bump( "b" ) } )`, "ok ", "1 1 11"},
		{"an inner one commits nothing",
			`attempt( proc() ; { transact( proc() ; bump( "a" ) ) ; raise error.record( "","mine","" ) } )`, "mine ", "0 0 0"},
		{"an inner one fails before it changes anything",
			`attempt( proc() ; { bump( "a" ) ; fails( "" ) ; bump( "b" ) } )`, "caught ok ", "1 1 0"},
		{"an inner one fails before the outer has changed anything",
			`attempt( proc() ; { fails( "a" ) ; bump( "b" ) } )`, "caught ok ", "0 1 0"},
		{"what it read still counts",
			`attempt( proc() ; { fails( "c" ) ; pause.once ; bump( "b" ) } )`, "caught caught ok ", "0 1 10"},
		{"an inner one fails amid the outer's changes",
			`attempt( proc() ; { bump( "a" ) ; fails( "a" ) ; bump( "b" ) } )`, "caught argument ", "0 0 0"},
		{"a commit that was refused for that is ignored",
			`attempt( proc() ; { bump( "a" ) ; fails( "a" ) ; let ignored = commit() ; fails( "c" ) ; bump( "b" ) } )`, "caught caught argument ", "0 0 0"},
		{"earlier changes are committed too",
			`bump( "a" ) ; attempt( proc() ; bump( "b" ) )`, "ok ", "1 1 0"},
		{"earlier changes cannot be made again",
			`bump( "a" ) ; attempt( proc() ; { bump( "c" ) ; pause.once } )`, "conflict ", "0 0 10"},
		{"an ignored conflict starts it again",
			`attempt( proc() ; { bump( "a" ) ; bump( "c" ) ; pause.once ; let ignored = commit() ; bump( "b" ) } )`, "ok ", "1 1 11"},
		{"one that failed leaves the next outermost",
			`fails( "a" ) ; transact( proc() ; bump( "b" ) )`, "caught ", "0 1 0"},
		{"a retry that finds nothing to do succeeds",
			`bump( "c" ) ; pause ; write outcome( commit() ),outcome( commit() ),at( "c" )( int.value )," ",outcome( commit() )`, "conflict conflict 10 ok ", "0 0 10"},
	} {
		for _, stress := range []bool{false, true} {
			t.Run(test.name, func(t *testing.T) {
				c := engine.Config{Store: filepath.Join(t.TempDir(), "store")}
				enginetest.Expect(t, c, `for i = 1 to 3 do s.enter( "abc"( i|1 ),root(),int.box( 0 ) ) ; commit()`, "")
				paused := c
				paused.Stress, paused.Stdin = stress, &enginetest.Pauses{func() {
					enginetest.Expect(t, c, counters+`for i = 1 to 10 do bump( "c" ) ; commit()`, "")
				}}
				enginetest.Expect(t, paused, counters+test.source, test.want)
				enginetest.Expect(t, c, counters+`write at( "a" )( int.value )," ",at( "b" )( int.value )," ",at( "c" )( int.value )`, test.stored)
			})
		}
	}
}
