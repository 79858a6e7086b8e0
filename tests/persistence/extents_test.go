package persistence

import (
	"os"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
)

const people = `structure person( int id,age ; string bio ; pntr next )
	procedure e( -> pntr ) ; s.lookup( "e",root() )
	procedure p( int n -> pntr ) ; i.lookup( n,root() )
	procedure cut( pntr x ; string columns ) ; extent.fragment( x,columns,proc( pntr q -> int ) ; q( age ) rem 2 )
	procedure fill( int count )
	begin
	   s.enter( "e",root(),extent() )
	   for n = 1 to count do { i.enter( n,root(),person( n,n,fformat( n,100,0 ),p( n - 1 ) ) ) ; extent.add( e,p( n ) ) }
	end
	procedure total( pntr x -> int ) ; { let sum := 0 ; let calls = extent.ints( x,"age",proc( int n -> bool ) ; { sum := sum + n ; true } ) ; sum }
	procedure outcome( pntr r -> string ) ; if r = nil then " ok " else " " ++ r( error.fault ) ++ " "
	`

const fragmented = people + `fill( 10 ) ; cut( e,"age" ) ; s.enter( "box",root(),int.box( 0 ) )`

func TestExtentsBetweenProcesses(t *testing.T) {
	t.Parallel()
	const note = ` ; s.lookup( "box",root() )( int.value ) := 1 ; pause ; write outcome( commit() ) ; rollback() ; `
	birthday := another(t, people+"p( 3 )( age ) := 4 ; commit()", "")
	recut := another(t, people+`p( 3 )( age ) := 4 ; cut( e,"bio|id" ) ; commit()`, "")
	for _, change := range []func(engine.Config){birthday, recut} {
		beside(t, fragmented, people+"write total( e )"+note+"write total( e )", "55 conflict 56", change)
		beside(t, fragmented, people+"let q = p( 3 ) ; write q( age )"+note+"write q( age )", "3 conflict 4", change)
	}
	// Writers of different members do not conflict, though they mark one piece.
	beside(t, fragmented, people+"p( 5 )( age ) := 15"+note+"write total( e )", " ok 66", birthday)
	// A member follows its data to new cells, and marks those.
	beside(t, fragmented, people+"let q = p( 5 ) ; pause ; pause ; rollback() ; q( age ) := 15 ; write total( e ) ; commit()", "66", recut, collector(t))
	// A fragmenting loses to a change, and leaves no trace.
	beside(t, fragmented, people+`cut( e,"id" )`+note+"write total( e )", " conflict 56", birthday)
	// An extent that another process has dropped and collected stays right for its holder.
	drop := another(t, people+`s.enter( "e",root(),nil ) ; for n = 1 to 10 do p( n )( age ) := 1 ; commit()`, "")
	beside(t, fragmented, people+`let x = e ; pause ; pause ; rollback() ; write total( x ) ; s.enter( "e",root(),x ) ; commit()`, "10", drop, collector(t))
}

func TestExtentsLeaveOtherDatabasesAlone(t *testing.T) {
	t.Parallel()
	story(t, people,
		`s.enter( "q",create.database( "other","" ),person( 0,100,"",nil ) ) ; fill( 3 ) ; commit()`, "",
		`extent.add( e,s.lookup( "q",open.database( "other","","read" ) ) ) ; cut( e,"age" ) ; commit() ; write total( e )`, "106",
		`s.lookup( "q",open.database( "other","","write" ) )( age ) := 201 ; commit()`, "",
		`write total( e )," ",extent.rows( e,1,proc( pntr q -> bool ) ; true )`, "207 3")
}

// TestFragmentingThatDoesNotFit rolls back the tickets of committed members, and not
// the new extent that was relying on them.
func TestFragmentingThatDoesNotFit(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	enginetest.Expect(t, c, people+"fill( 6000 ) ; commit()", "")
	c.MaxSize = int64(len(clitest.Read(t, c.Store))) + 300_000
	enginetest.Expect(t, c, people+`let x = extent() ; s.enter( "x",root(),x )
		for n = 1 to 6000 do extent.add( x,p( n ) )
		cut( x,"age" ) ; write outcome( commit() ),total( x )
		rollback() ; p( 1 )( age ) := 2 ; write " ",total( x )," ",extent.rows( x,1,proc( pntr q -> bool ) ; true )`, " full 18003000 18003001 2999")
}

func TestPowerCutsAroundFragmenting(t *testing.T) {
	t.Parallel()
	states, acknowledged := []string{"none", "1500 1125750 -1", "1500 1125750 750", "1499 1125749 749", "1499 1125749 1499"}, 0
	powerCuts(t, func(c engine.Config) {
		c.Stdin = readerFunc(func(p []byte) (int, error) { acknowledged++; return copy(p, "\n"), nil })
		enginetest.Expect(t, c, people+`procedure save ; { commit() ; let line = read.a.line }
			fill( 1500 ) ; save ; cut( e,"age" ) ; save ; p( 3 )( age ) := 4 ; extent.remove( e,p( 2 ) )
			save ; extent.fragment( e,"bio|age",proc( pntr q -> int ) ; 1 ) ; save`, "")
	}, func(survivor *block.Simulator) {
		got := enginetest.Run(onDisk(t, survivor), people+`if e = nil then write "none"
			else write cardinality( e )," ",total( e )," ",try extent.rows( e,1,proc( pntr q -> bool ) ; true ) catch problem do -1`)
		if got.Err != nil || got.Output != states[acknowledged] && got.Output != states[min(acknowledged+1, len(states)-1)] {
			t.Fatalf("after %d commits the store has %q, error: %v", acknowledged, got.Output, got.Err)
		}
	})
}

// TestSalvagingAnExtent damages each block in turn. What is left must be sound, with
// columns that agree with the members.
func TestSalvagingAnExtent(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	const source = people + `fill( 600 ) ; cut( e,"age|bio" ) ; commit()`
	enginetest.Expect(t, c, source, "")
	program, err := engine.Compile("test.psa", []byte(source), engine.CompilerOptions(false, true, nil))
	if err != nil {
		t.Fatal(err)
	}
	clitest.Run(t, c.Store, clitest.Ample, "store", "gc")
	image, partial := clitest.Read(t, c.Store), 0
	for at := 66*4096 + 100; at < len(image); at += 4096 {
		hurt, saved := newStore(t), newStore(t)
		image[at] ^= 8
		if err := os.WriteFile(hurt.Store, image, 0o600); err != nil {
			t.Fatal(err)
		}
		image[at] ^= 8
		if _, err := engine.Salvage(hurt.Store, saved.Store, []*bytecode.Proc{program}); err != nil {
			t.Fatalf("damage at %d: %v", at, err)
		}
		file, err := pstore.Open(saved.Store, pstore.Options{})
		if err != nil {
			t.Fatal(err)
		}
		requireSound(t, file)
		got := enginetest.Run(saved, people+`let sum := 0
			if e = nil then write "true" else write extent.scan( e,proc( pntr q -> bool ) ; { sum := sum + q( age ) ; true } )," ",sum = total( e )`)
		if got.Err != nil || !strings.HasSuffix(got.Output, "true") {
			t.Fatalf("damage at %d gives %q, error: %v", at, got.Output, got.Err)
		} else if strings.HasPrefix(got.Output, "5") {
			partial++
		}
	}
	if partial < 10 {
		t.Errorf("only %d blocks cost just some of the members", partial)
	}
}

func TestExtentsAndEvolvingClasses(t *testing.T) {
	t.Parallel()
	const wider = `structure person( int id,age ; string bio ; pntr next ; string email := "none" ) ; structure mark
		let e = s.lookup( "e",root() ) ; let sum := 0
		procedure add( int n -> bool ) ; { sum := sum + n ; true }
		procedure mail( pntr q -> bool ) ; { write if q is person then q( email ) else "mark"," " ; true }
		`
	story(t, "",
		people+`fill( 3 ) ; cut( e,"age" ) ; commit()`, "",
		wider+`let q = i.lookup( 2,root() ) ; q( email ) := "a" ; q( age ) := 20 ; write extent.ints( e,"age",add ),sum
		extent.add( e,mark ) ; extent.fragment( e,"email|age",proc( pntr p -> int ) ; 0 ) ; commit() ; q( email ) := "b" ; rollback() ; write q( email )`, "324a",
		wider+`write extent.rows( e,0,mail )`, "a none none mark 4")

	c := newStore(t)
	enginetest.Expect(t, c, people+`fill( 3000 ) ; cut( e,"age" ) ; commit()`, "")
	migration := c.Store + ".psa"
	if err := os.WriteFile(migration, []byte(`structure old = person( int id,age ; string bio ; pntr next )
		structure person( int age ; string bio )
		migrate old by proc( pntr p -> pntr ) ; person( 2 * p( age ),p( bio ) )`), 0o600); err != nil {
		t.Fatal(err)
	}
	clitest.Run(t, c.Store, clitest.Ample, "migrate", migration)
	clitest.Run(t, c.Store, clitest.Ample, "store", "check")
	enginetest.Expect(t, c, people+"write total( e )", "9003000")
}

func TestANewMemberThatGainsAFieldIsStillAMember(t *testing.T) {
	t.Parallel()
	story(t, `structure old = item( int n ) ; structure item( int n ; int extra := 0 )`,
		`let x = extent() ; let q = old( 1 ) ; extent.add( x,q ) ; q( extra ) := 2
		extent.add( x,q ) ; write cardinality( x ) ; extent.remove( x,q ) ; write cardinality( x )`, "10")
}

// A doomed run sees its own old piece, whose cells another process has replaced.
func TestADoomedRunKeepsNoStaleMember(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	const boxes = `procedure e( -> pntr ) ; s.lookup( "e",root() )
		procedure each( proc( pntr ) f ) ; { let calls = extent.scan( e,proc( pntr p -> bool ) ; { f( p ) ; true } ) }
		procedure add( int to.which,n ) ; each( proc( pntr p ) ; if p( int.value ) = to.which do p( int.value ) := to.which + n )
		`
	enginetest.Expect(t, c, boxes+`s.enter( "e",root(),extent() ) ; for n = 1 to 3 do extent.add( e,int.box( n ) )
		extent.fragment( e,"",proc( pntr p -> int ) ; 0 ) ; commit()`, "")
	stopAtInput(t, c, boxes+`add( 1,10 ) ; checkpoint() ; let n = readi
		let last := nil ; each( proc( pntr p ) ; last := p )
		rollback() ; write last( int.value )`)
	enginetest.Expect(t, c, boxes+"add( 3,30 ) ; commit()", "")
	c.Stdin = strings.NewReader("0")
	if got := durably(t.Context(), t, c, ""); got.Err != nil || got.Output != "33" {
		t.Errorf("wrote %q, error: %v", got.Output, got.Err)
	}
}

// A spill marks a changed member's piece early, before the other writer has marked it.
func TestWritersOfDifferentMembersDoNotConflictAfterASpill(t *testing.T) {
	t.Parallel()
	const spill = ` ; for i = 1 to 50 do { let waste = vector 1::20000 of 0 } ; pause ; write outcome( commit() ),total( e )`
	birthday := another(t, people+"p( 3 )( age ) := 4 ; commit()", "")
	beside(t, fragmented, people+"p( 5 )( age ) := 15"+spill, " ok 66", birthday)
	beside(t, fragmented, people+"p( 5 )( age ) := total( e )"+spill, " conflict 56", birthday)
}
