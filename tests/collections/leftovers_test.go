package collections

import (
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/engine"
)

// A rollback changes only objects that have been committed, and so shows whether one has.
func TestWhatPassesThroughIsNotCommitted(t *testing.T) {
	const names = `structure item( int n ) ; let it = item( 0 )
		persistent xs = list[ pntr ]() ; persistent m = map[ string,pntr ]() ; persistent e = extent()
		procedure enrol( int count ) ; for i = 1 to count do extent.add( e,item( i ) )
		procedure cut ; extent.fragment( e,"",proc( pntr p -> int ) ; 0 )
		structure holder( pntr held )
		procedure fill( int n ) ; for i = 1 to n do append( xs,nil )
		procedure enter( int n ; pntr p ) ; for i = 1 to n do m( iformat( 1000 + i ) ) := p
	`
	for _, c := range []struct{ name, first, work string }{
		{"a ring that is outgrown", "fill( 1 )", "append( xs,it ) ; fill( 9 ) ; remove( xs,2 )"},
		{"a page that goes at the front", "fill( 600 )", "xs( 500 ) := it ; for i = 1 to 500 do pop.first( xs )"},
		{"a page that goes at the end", "fill( 600 )", "xs( 501 ) := it ; for i = 1 to 100 do pop( xs )"},
		{"a short list that is cleared", "fill( 1 )", "append( xs,it ) ; clear( xs )"},
		{"a long list that is cleared", "fill( 600 )", "xs( 7 ) := it ; fill( 500 ) ; append( xs,it ) ; clear( xs )"},
		{"sections that are outgrown", "fill( 600 ) ; insert( xs,1,nil ) ; pop.first( xs )", "insert( xs,1,it ) ; fill( 256000 ) ; clear( xs )"},
		{"a map that is cleared", "enter( 5000,nil )", `m( "2000" ) := it ; clear( m )`},
		{"a map that grows and is cleared", "enter( 20,nil )", "enter( 200,it ) ; clear( m )"},
		{"a root that is dropped", "enter( 70,nil )", `enter( 160,it ) ; for i = 1 to 126 do remove( m,iformat( 1000 + i ) ) ; clear( m )`},
		{"a piece that is outgrown", "enrol( 1 )", "extent.add( e,it ) ; enrol( 20 ) ; extent.remove( e,it )"},
		{"a piece that is sorted away", "enrol( 1 )", "extent.add( e,it ) ; extent.sort( e,proc( pntr a,b -> bool ) ; false ) ; extent.remove( e,it )"},
		{"a grown piece that is cut up", "enrol( 1 )", "enrol( 20 ) ; extent.add( e,it ) ; cut ; extent.remove( e,it )"},
		{"a new piece that is cut up", "enrol( 3 ) ; cut", "extent.add( e,it ) ; cut ; extent.remove( e,it )"},
		{"a field that changes after a cut", "enrol( 3 )", "let h = holder( it ) ; extent.add( e,h ) ; cut ; h( held ) := nil"},
	} {
		for _, spill := range []string{"", "for i = 1 to 40 do append( ballast,vector 1::10000 of i ) ; "} {
			t.Run(c.name, func(t *testing.T) {
				s := newStore(t)
				s.expect(engine.Config{}, names+c.first, "")
				work, last := cutLast(c.work)
				s.expect(engine.Config{Heap: engine.MinHeap}, names+"persistent ballast = list[ *int ]()\n"+work+spill+last+`
					commit() ; it( n ) := 1 ; rollback() ; write it( n )`, "1")
				s.check()
			})
		}
	}
}

// cutLast parts a sequence before its last clause.
func cutLast(clauses string) (most, last string) {
	at := strings.LastIndex(clauses, ";") + 1
	return clauses[:at], clauses[at:]
}
