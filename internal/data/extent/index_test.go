package extent_test

import (
	"fmt"
	"testing"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/pstore"
)

// The root table has an extent of boxes under -1, and every box under its number.
const boxes = enginetest.Pause + `procedure e( -> pntr ) ; i.lookup( -1,root() )
procedure p( int n -> pntr ) ; i.lookup( n,root() )
procedure load( int members,all )
begin
   i.enter( -1,root(),extent() )
   for n = 1 to all do { i.enter( n,root(),int.box( n ) ) ; if n <= members do extent.add( e,p( n ) ) }
   commit()
end
`

func collect(f *pstore.File) error {
	_, err := storegc.Collect(f, nil, nil)
	return err
}

// TestCatchingUpCostsWhatChanged has a heap too small for the lists of members, so
// that reading them again shows as faults.
func TestCatchingUpCostsWhatChanged(t *testing.T) {
	const pieces, rounds = 150, 10
	const members = pieces * 1024
	other := newStore(t)
	enginetest.Expect(t, other, boxes+fmt.Sprintf("load( %d,%d )", members, members+100), "")
	// faulted returns the cost of some rounds, each of which ends by looking for a non-member.
	faulted := func(count int, own string, others func(round int)) int64 {
		c, pauses := other, enginetest.Pauses{}
		for round := range count {
			pauses = append(pauses, func() { others(round + 1) })
		}
		c.Heap, c.Stdin = 1<<20, &pauses
		return enginetest.Expect(t, c, boxes+fmt.Sprintf(`let none = int.box( 0 ) ; i.enter( 0,root(),none ) ; commit()
			extent.remove( e,none )
			for n = 1 to %d do { %s ; pause ; rollback() ; extent.remove( e,none ) }`, count, own), "").ObjectsFaulted
	}
	commit := func(format string, first int) func(int) {
		return func(round int) { enginetest.Expect(t, other, boxes+fmt.Sprintf(format, first+round)+" ; commit()", "") }
	}
	first := faulted(0, "commit()", nil)
	for _, test := range []struct {
		name, own string
		others    func(int)
	}{
		{"others remove", "commit()", commit("extent.remove( e,p( %d ) )", 0)},
		{"others add", "commit()", commit("extent.add( e,p( %d ) )", members)},
		{"both add", "extent.add( e,int.box( 1 ) ) ; commit()", commit("extent.add( e,int.box( %d ) )", 0)},
		{"a removal is rolled back", "extent.remove( e,p( 5000 + n ) )", func(int) {}},
		{"others reuse a position", "extent.add( e,p( n ) ) ; extent.remove( e,p( n ) )", commit("extent.add( e,p( %d ) )", members+50)},
		{"others only collect", "extent.remove( e,p( 9000 + n ) ) ; commit()", func(round int) {
			if round <= 2 {
				withFile(t, other, collect)
			}
		}},
	} {
		more := faulted(rounds, test.own, test.others) - first
		if t.Logf("%s: %d faults, after %d at first", test.name, more, first); more > pieces {
			t.Errorf("%s: %d rounds faulted %d objects, for an extent of %d pieces", test.name, rounds, more, pieces)
		}
	}
}

// TestAHeldExtentIsStoredAgain has this process add to an extent, unlink it and collect.
// Another, which still holds it, adds a different member and stores it again.
func TestAHeldExtentIsStoredAgain(t *testing.T) {
	c := newStore(t)
	enginetest.Expect(t, c, boxes+"load( 3,5 )", "")
	holding, freed, stored := make(chan bool), make(chan bool), make(chan enginetest.Outcome)
	go func(c engine.Config) {
		c.Stdin = &enginetest.Pauses{func() { close(holding); <-freed }}
		stored <- enginetest.Run(c, boxes+`let held = e ; pause ; rollback()
			extent.add( held,p( 5 ) ) ; i.enter( -1,root(),held ) ; commit()`)
	}(c)
	<-holding
	c.Heap, c.Stdin = 2<<20, &enginetest.Pauses{func() {
		close(freed)
		if got := <-stored; got.Err != nil {
			t.Error(got.Err)
		}
	}}
	enginetest.Expect(t, c, boxes+`extent.add( e,p( 4 ) ) ; commit() ; extent.add( e,p( 4 ) )
		i.enter( -1,root(),nil ) ; commit()
		for round = 1 to 12 do
		begin
		   let t = table() ; i.enter( -2,root(),t )
		   for n = 1 to 1000 do i.enter( n,t,string.box( fformat( n,500,0 ) ) )
		   commit()
		end
		pause ; rollback() ; extent.add( e,p( 5 ) ) ; write cardinality( e )`, "5")
}
