package collections

import (
	"testing"

	"github.com/pvm/pvm/internal/engine"
)

// A section holds 256,000 elements, which is more than the model's lists have.
func TestAListOfManySections(t *testing.T) {
	const names = `persistent xs = list[ int ]()
		procedure expect( int first,last )
		begin
		   assert( size( xs ) = last - first + 1,"the size" )
		   for i,x in xs do if x ~= first + i - 1 do assert( false,"element " ++ iformat( i ) )
		end
	`
	s := newStore(t)
	for _, work := range []string{
		`for i = 0 to 511999 do append( xs,i ) ; expect( 0,511999 )`,
		`for i = 1 to 300000 do insert( xs,1,-i ) ; expect( -300000,511999 )`,
		`insert( xs,400000,0 ) ; remove( xs,400000 ) ; for i = 1 to 256001 do pop( xs ) ; expect( -300000,255998 ) ; rollback() ; expect( -300000,511999 )`,
		`for i = 512000 to 1111999 do { append( xs,i ) ; pop.first( xs ) } ; expect( 300000,1111999 )`,
		`for i = 1 to 812000 do pop( xs ) ; append( xs,2 ) ; insert( xs,1,1 ) ; expect( 1,2 )`,
	} {
		s.expect(engine.Config{Heap: engine.MinHeap}, names+work, "")
		s.collect()
		s.check()
	}
}

// A spill cannot collect, and must find room for the pages of all the new lists at once.
func TestASpillCanPageManyLists(t *testing.T) {
	got := newStore(t).run(engine.Config{Heap: 128 << 20}, `persistent rows = list[ list[ int ] ]()
		for i = 1 to 34000 do { let row = list[ int ]() ; for j = 1 to 505 do append( row,j ) ; append( rows,row ) }
		write size( rows ) ; abort`)
	if got.Output != "34000" || got.Stats.ObjectsSpilled == 0 {
		t.Errorf("wrote %q and spilled %d objects, error: %v", got.Output, got.Stats.ObjectsSpilled, got.Err)
	}
}
