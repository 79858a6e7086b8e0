package extent_test

import (
	"strings"
	"testing"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/pstore"
)

const census = `structure person( int id,age ; string name,bio )
let e = s.lookup( "e",root() ) ; let sum := 0
procedure add( int n -> bool ) ; { sum := sum + n ; true }
procedure add.age( pntr p -> bool ) ; add( p( age ) )
procedure load( int count )
begin
   let e = extent() ; s.enter( "e",root(),e )
   for i = 1 to count do
   begin
      let p = person( i,i * 7919 rem 100,"name" ++ iformat( i ),fformat( i,235,0 ) )
      extent.add( e,p ) ; if i = count div 2 do s.enter( "one",root(),p )
   end
   commit()
end
procedure fragment ; { extent.fragment( e,"age|name,bio",proc( pntr p -> int ) ; p( age ) div 10 ) ; commit() }
`

// TestBytesRead works on 12 MB of members in a heap of 2 MB.
func TestBytesRead(t *testing.T) {
	c := newStore(t)
	c.Heap = 2 << 20
	read := func(source, want string) int64 { return enginetest.Expect(t, c, census+source, want).BytesRead }
	const column, one = `write extent.ints( e,"age",add )," ",sum`, `write s.lookup( "one",root() )( name )`
	read("load( 50000 )", "")
	whole, cold := read(column, "50000 2475000"), read(one, "name25000")
	read("fragment", "")
	if got := read(column, "50000 2475000"); got > whole/10 {
		t.Errorf("a column scan read %d bytes, and an unfragmented one %d", got, whole)
	}
	if got := read(`write extent.rows( e,3,add.age )," ",sum`, "5000 172500"); got > whole/7 {
		t.Errorf("a scan of one row in ten read %d bytes of %d", got, whole)
	}
	// The list of cells and a chunk of each of the three groups, with their index pages.
	if got := read(one, "name25000"); got > cold+12*4096 {
		t.Errorf("a cold object read %d bytes, and an unfragmented one %d", got, cold)
	}
	stats := enginetest.Expect(t, c, census+`s.lookup( "one",root() )( age ) := 7 ; commit()`, "")
	if stats.ObjectsWritten != 2 {
		t.Errorf("changing a member wrote %d objects, want it and its piece", stats.ObjectsWritten)
	}
	read(`extent.sort( e,proc( pntr a,b -> bool ) ; a( id ) > b( id ) ) ; commit()`, "")
	if got := read(`sum := 50001 ; write extent.scan( e,proc( pntr p -> bool ) ; { sum := sum - 1 ; p( id ) = sum } )`, "50000"); got > whole*5/4 {
		t.Errorf("a scan after sorting read %d bytes, and one in the first order %d", got, whole)
	}

	// Each cell is stored once, and old cells are garbage.
	inspect(t, c, func(in *engine.Inspector, file *pstore.File) {
		var stored int64
		for _, class := range in.Classes(file) {
			stored += class.Bytes
		}
		if stored > whole*11/10 {
			t.Errorf("%d bytes are reachable, for %d of members", stored, whole)
		}
	})
}

func inspect(t *testing.T, c engine.Config, use func(*engine.Inspector, *pstore.File)) {
	t.Helper()
	file, err := pstore.Open(c.Store, pstore.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if err := engine.Inspect(file, func(in *engine.Inspector) error { use(in, file); return nil }); err != nil {
		t.Fatal(err)
	}
}

// eachOf calls use with the key of each stored object whose shape starts so.
func eachOf(in *engine.Inspector, file *pstore.File, shape string, use func(pstore.Key, object.Word)) {
	in.Transaction.Unrestrict()
	for key := range file.Keys(pstore.ChosenKeys) {
		if obj := in.Heap.Fetch(key, types.Void); strings.HasPrefix(in.Heap.Spaces.Shapes.Of(obj).String(), shape) {
			use(key, obj)
		}
	}
}

// TestWorkedDecomposition is the thesis's: five objects in the order 1 3 5 2 4, cut
// into rows of three and two and into three columns, make six cells.
func TestWorkedDecomposition(t *testing.T) {
	c := newStore(t)
	enginetest.Expect(t, c, `structure o( int n ; string a,b,c )
		let e = extent() ; s.enter( "e",root(),e )
		for i = 1 to 5 do extent.add( e,o( i,"a" ++ iformat( i ),"b" ++ iformat( i ),"c" ++ iformat( i ) ) )
		extent.fragment( e,"a,n|b|c",proc( pntr p -> int ) ; 2 - p( n ) rem 2 ) ; commit()
		let calls = extent.ints( e,"n",proc( int i -> bool ) ; { write i ; true } )`, "13524")
	var cells []string
	inspect(t, c, func(in *engine.Inspector, file *pstore.File) {
		eachOf(in, file, "extent cells", func(_ pstore.Key, obj object.Word) {
			for _, chunk := range object.Elements(in.Heap.Load(obj, 1)) {
				if text := strings.Join(strings.FieldsFunc(object.Text(chunk), func(r rune) bool { return r < ' ' }), ""); text != "" {
					cells = append(cells, text)
				}
			}
		})
	})
	if got, want := strings.Join(cells, " "), "a1a3a5 b1b3b5 c1c3c5 a2a4 b2b4 c2c4"; got != want {
		t.Errorf("the cells are %s, want %s", got, want)
	}
}

func TestCheckFindsBrokenInvariants(t *testing.T) {
	for want, spoil := range map[string]struct {
		shape  string
		change func(*engine.Inspector, object.Word)
	}{
		"as many members": {"extent piece", func(_ *engine.Inspector, piece object.Word) { *piece.Slot(7) &^= 1 }},
		"out of date":     {"person", func(in *engine.Inspector, _ object.Word) { in.Heap.Cells = heedless{in.Library.Extents} }},
	} {
		c := newStore(t)
		enginetest.Expect(t, c, census+"load( 30 )", "")
		enginetest.Expect(t, c, census+"fragment", "")
		inspect(t, c, func(in *engine.Inspector, file *pstore.File) {
			eachOf(in, file, spoil.shape, func(_ pstore.Key, obj object.Word) {
				in.Heap.Touch(obj)
				spoil.change(in, obj)
			})
			in.Transaction.Commit()
		})
		if found := strings.Join(faults(t, c), "\n"); !strings.Contains(found, want) {
			t.Errorf("check found %q, want %q", found, want)
		}
	}
}

// heedless cells do not notice that a member has changed.
type heedless struct{ heap.Cells }

func (heedless) Vacate(pstore.Key, int) {}
