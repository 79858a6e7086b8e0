package persistence

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/pstore"
)

const numbers = `structure holder( *int numbers )
	procedure stored( -> *int ) ; s.lookup( "v",root() )( numbers )
	procedure fill( int count )
	begin
	   let v = vector 1::count of 0
	   for i = 1 to count do v( i ) := i
	   s.enter( "v",root(),holder( v ) )
	end
	procedure raise.all ; { let v = stored() ; for i = 1 to upb( v ) do v( i ) := v( i ) + 1 }
	procedure report ; if s.lookup( "v",root() ) ~= nil do
	begin
	   let v = stored() ; let excess := 0
	   for i = lwb( v ) to upb( v ) do excess := excess + v( i ) - i
	   write upb( v ),"+",excess," "
	end
	`

func TestTenMillionElements(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	stats := enginetest.Expect(t, c, numbers+`fill( 10000000 ) ; let v = stored() ; commit()
		for i = 1 to 10 do { v( i * 999999 ) := i * 999999 + 1 ; commit() }`, "")
	if size := int64(len(clitest.Read(t, c.Store))); stats.BytesWritten > size+1e6 {
		t.Errorf("the run that made a store of %d bytes wrote %d", size, stats.BytesWritten)
	}
	requireLittleIO(t, c.Store, numbers+`stored()( 5000000 ) := 5000001 ; commit()`)
	c.Heap = 8 << 20
	enginetest.Expect(t, c, numbers+"raise.all ; commit() ; report", "10000000+10000011 ")
}

func TestOnePixelOfABigImage(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	const sheet = "structure sheet( #pixel pixels )\n"
	enginetest.Expect(t, c, sheet+`let i = image 2048 by 2048 of off & off ; not i onto i
		s.enter( "i",root(),sheet( i ) ) ; commit()`, "")
	if size := len(clitest.Read(t, c.Store)); size < 4e6 {
		t.Fatalf("the image takes only %d bytes", size)
	}
	const open = sheet + `let i = s.lookup( "i",root() )( pixels )` + "\n"
	requireLittleIO(t, c.Store, open+`let dot = limit i to 1 by 1 at 1000,1000 ; not dot onto dot ; commit()`)
	enginetest.Expect(t, c, open+`write Pixel( i,1000,1000 ) = off & off,Pixel( i,1001,1000 ) = on & on`, "truetrue")
}

// TestPagedVectorsActLikeFlatOnes makes the same random changes to a stored vector
// and to one that is never stored, for each way of running and of storing.
func TestPagedVectorsActLikeFlatOnes(t *testing.T) {
	t.Parallel()
	const program = `let seed := 1
		procedure below( int n -> int ) ; { seed := seed * 48271 rem 2147483647 ; seed rem n }
		structure pair( *TYPE one,other )
		procedure value( int n -> TYPE ) ; VALUE
		procedure same( TYPE a,b ) ; assert( SAME,"they differ" )
		procedure compare( *TYPE a,b )
		begin
		   assert( lwb( a ) = lwb( b ) and upb( a ) = upb( b ),"the bounds differ" )
		   for i = lwb( a ) to upb( a ) by 1 + ( upb( a ) - lwb( a ) ) div 1200 do same( a( i ),b( i ) )
		end
		procedure outside( *TYPE v ; int i )
		begin
		   write try { same( v( i ),v( i ) ) ; "?" } catch e do if e( error.fault ) = "bounds" then "" else "?"
		   write try { v( i ) := value( 0 ) ; "?" } catch e do if e( error.fault ) = "bounds" then "" else "?"
		end
		procedure exercise( int first,count )
		begin
		   let last = first + ( count - 1 )
		   let v = vector first::last of value( 0 ) ; let model = vector first::last of value( 0 )
		   procedure change( bool both ) ; for n = 1 to 20 do
		   begin
		      let i = if n = 1 then last else first + below( count ) ; let x = value( below( 100000 ) )
		      v( i ) := x ; same( v( i ),x )
		      if both do model( i ) := x
		   end
		   change( true ) ; let p = pair( v,v ) ; s.enter( "p",root(),p ) ; commit()
		   change( true ) ; commit() ; change( false ) ; rollback() ; change( true )
		   assert( p( one ) = v and p( other ) = v,"it has lost its identity" )
		   compare( v,model )
		   let fill = value( 1 )
		   compare( resize( v,last - 1,fill ),resize( model,last - 1,fill ) )
		   if last < maxint do { compare( resize( v,last + 2,fill ),resize( model,last + 2,fill ) ) ; outside( v,last + 1 ) }
		   outside( v,first - 1 ) ; outside( v,-maxint - 1 ) ; outside( v,last - 500 * 512 * 1024 )
		end
		exercise( -7,3 ) ; exercise( 0,1000 ) ; exercise( maxint - 5000,5001 ) ; exercise( 1,LARGEST )`
	for _, element := range [][3]string{
		{"int", "n", "a = b"}, {"real", "n / 4", "a = b"}, {"bool", "n rem 2 = 1", "a = b"},
		{"string", "fformat( n,n rem 400,0 )", "a = b"},
		{"pntr", "if n = 0 then nil else int.box( n )", "a = b"},
		{"*int", "vector 1::3 of n", "a( 3 ) = b( 1 )"},
		{"proc( -> int )", "proc( -> int ) ; n", "a() = b()"},
	} {
		for _, c := range []engine.Config{{}, {Unfused: true}, {Stress: true}} {
			largest := object.PageLen*object.SectionLen + 1
			if c.Store = newStore(t).Store; c.Stress || c.Unfused {
				largest = 4500
			}
			enginetest.Expect(t, c, strings.NewReplacer("TYPE", element[0], "VALUE", element[1], "SAME", element[2], "LARGEST", fmt.Sprint(largest)).Replace(program), "")
		}
	}
}

func TestTheLibraryTakesPagedVectors(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	c.Files = true
	const prelude = "structure data( *string words ; **string rows )\n"
	path := filepath.Join(t.TempDir(), "rows.csv")
	enginetest.Expect(t, c, prelude+`let w = vector 1::5000 of "" ; for i = 1 to 5000 do w( i ) := iformat( 10001 - i )
		let t = vector 1::5000 of @1 of string[ "a","b" ]
		t( 5000 ) := @1 of string[ "y","z" ] ; s.enter( "d",root(),data( w,t ) ) ; commit()`, "")
	enginetest.Expect(t, c, prelude+`let d = s.lookup( "d",root() ) ; let w = d( words )
		write length( join( w,"," ) )," ",length( json.format( d ) )," "
		csv.write( "`+path+`",d( rows ) )
		sort( w,proc( string a,b -> bool ) ; parse.int( a ) < parse.int( b ) ) ; write w( 1 )," ",w( 5000 )`, "25000 85021 5001 10000")
	if text, err := os.ReadFile(path); err != nil || strings.Count(string(text), "a,b") != 4999 || !strings.HasSuffix(strings.TrimSpace(string(text)), "y,z") {
		t.Errorf("the CSV file has %d bytes, error: %v", len(text), err)
	}
}

func TestPowerCutsAroundAPagedVector(t *testing.T) {
	t.Parallel()
	requireStates(t, numbers, `fill( 70000 ) ; save ; stored()( 5 ) := 6 ; save ; let first = stored()
		fill( 70000 ) ; s.enter( "first",root(),holder( first ) ) ; raise.all ; for i = 1 to 70000 do first( i ) := 0 ; save`, "report",
		"", "70000+0 ", "70000+1 ", "70000+70000 ")
}

func TestSalvageKeepsAVectorsBounds(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	const reals = "structure series( *real samples )\n"
	enginetest.Expect(t, c, reals+`s.enter( "v",root(),series( vector 1::5000 of 1.0 ) ) ; commit()`, "")
	outputs := salvageEachBlock(t, c.Store, reals+`let p = s.lookup( "v",root() )
		if p ~= nil do
		begin
		   let v = p( samples ) ; let sum := 0.0
		   for i = 1 to upb( v ) do sum := sum + v( i )
		   write truncate( sum ),"/",upb( v )
		end`)
	if outputs["4500/5000"] < 9 {
		t.Errorf("a lost page should blank 500 elements, but the outputs were %v", outputs)
	}
}

// TestAWrongLengthIsDamage gives a stored vector more elements than its pages have.
func TestAWrongLengthIsDamage(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	enginetest.Expect(t, c, numbers+"fill( 5250 ) ; commit()", "")
	file, err := pstore.Open(c.Store, pstore.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	err = engine.Inspect(file, func(in *engine.Inspector) error {
		in.Transaction.Unrestrict()
		root, _ := in.Open("main", nil)
		for entry := range in.Entries(root) {
			book := in.Heap.Load(in.Heap.Load(in.Transaction.Root(entry.Object), 0), 0)
			in.Heap.Touch(book)
			*book.Slot(object.BookLen)++
		}
		in.Transaction.Commit()
		return nil
	})
	var faults []error
	if _, checking := engine.Check(file, func(err error) { faults = append(faults, err) }); err != nil || checking != nil || len(faults) != 1 {
		t.Errorf("the check reports %v, errors: %v, %v", faults, err, checking)
	}
	if got := enginetest.Run(c, numbers+"report"); got.Code() != "damaged" {
		t.Errorf("reading it wrote %q, error: %v", got.Output, got.Err)
	}
}
