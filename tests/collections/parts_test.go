package collections

import (
	"testing"

	"github.com/pvm/pvm/internal/engine"
)

// The outer transact makes a page or a leaf, and the inner one writes to nothing else.
func TestFailedPartIsNotCommittedInANewPageOrLeaf(t *testing.T) {
	const names = `persistent xs = list[ int ]() ; persistent m = map[ int,int ]() ; persistent t = table()
		procedure part( proc() p ) ; try transact( proc() ; { p() ; assert( false,"" ) } ) catch e do {}
	`
	const long = "for i = 1 to 600 do append( xs,1 ) ; "
	for _, c := range []struct{ name, outer, inner string }{
		{"a ring", "append( xs,1 )", "xs( 1 ) := 9"},
		{"the near page", long + "for i = 1 to 600 do xs( i ) := 2", "xs( 600 ) := 9"},
		{"another page", long + "for i = 1 to 600 do xs( i ) := 2", "xs( 1 ) := 9"},
		{"after a part that stands", long + "transact( proc() ; for i = 1 to 600 do xs( i ) := 2 )", "xs( 600 ) := 9"},
		{"a sort", "append( xs,2 ) ; append( xs,1 )", "sort( xs )"},
		{"a map", "m( 1 ) := 1", "m( 1 ) := 9"},
		{"a table", "i.enter( 1,t,int.box( 1 ) )", "i.enter( 1,t,t )"},
	} {
		for _, stress := range []bool{false, true} {
			t.Run(c.name, func(t *testing.T) {
				s := newStore(t)
				s.expect(engine.Config{}, names, "")
				s.expect(engine.Config{Stress: stress}, names+`try transact( proc() ; { `+c.outer+` ; part( proc() ; `+c.inner+` ) } )
					catch e do write e( error.fault )," "
					write size( xs ),size( m ),size( i.map( t ) )`, "argument 000")
			})
		}
	}
	// A part that only reads spoils nothing.
	s := newStore(t)
	s.expect(engine.Config{}, names, "")
	s.expect(engine.Config{}, names+`transact( proc() ; { `+long+`m( 1 ) := 1 ; part( proc() ; write xs( 600 ),m( 1 ) ) } ) ; write size( xs )`, "11600")
}

func TestFailedPartIsNotCommittedInANewTile(t *testing.T) {
	const names = "persistent im = image 8 by 8 of off\n"
	s := newStore(t)
	s.expect(engine.Config{}, names, "")
	s.expect(engine.Config{}, names+`procedure dot( int x ) ; copy image 1 by 1 of on onto limit im at x,0
		try transact( proc() ; { dot( 1 ) ; try transact( proc() ; { dot( 2 ) ; assert( false,"" ) } ) catch e do {} } )
		catch e do write e( error.fault )," "
		write Pixel( im,2,0 ) = on`, "argument false")
}
