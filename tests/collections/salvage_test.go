package collections

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stdlib"
)

// salvaged fills a store, or given any input, tests and changes it. The store is not collected,
// so it still has the parts that its maps have dropped.
const salvaged = `persistent numbers = list[ int ]() ; persistent words = list[ string ]() ; persistent rows = list[ list[ int ] ]()
	persistent m = map[ string,int ]() ; persistent shrunk = map[ int,int ]() ; persistent gone = map[ int,int ]()
	persistent view = i.map( table() )
	procedure long( int i -> string ) ; iformat( i ) ++ ( if i rem 20 = 0 then fformat( 0,300,0 ) else "" )
	if eof then
	begin
	   for i = 1 to 1200 do { append( numbers,i ) ; append( words,long( i ) ) ; m( long( i ) ) := i }
	   for i = 1 to 300 do { append( rows,list[ int ]( i ) ) ; view( i ) := int.box( i ) ; shrunk( i ) := i ; gone( i ) := i }
	   commit()
	   for i = 11 to 300 do remove( shrunk,i )
	   gone( 1 ) := 0 ; clear( gone )
	end
	else begin
	   for i,x in numbers do assert( x = i or x = 0,"numbers" )
	   for i,x in words do assert( x = long( i ) or x = "","words" )
	   for i,x in rows do assert( size( x ) = 0 or x( 1 ) = i or x( 1 ) = 0,"rows" )
	   for k,x in m do assert( k = long( x ),"m" )
	   for k,x in view do assert( x( int.value ) = k,"view" )
	   write size( numbers )," ",size( words )," ",size( rows )
	   append( numbers,0 ) ; m( "new" ) := 0 ; view( 0 ) := int.box( 0 ) ; clear( words )
	   for i = 1 to 10 do remove( shrunk,i )
	end`

func TestSalvageAfterDamageToEachBlock(t *testing.T) {
	s, folder := newStore(t), t.TempDir()
	s.expect(engine.Config{}, salvaged, "")
	file, copied := s.open(), filepath.Join(folder, "copy")
	s.must(pstore.CreateCopy(copied, file))
	s.must(file.Close())
	image, err := os.ReadFile(copied)
	s.must(err)
	program, err := engine.Compile("test.psa", []byte(salvaged), engine.CompilerOptions(false, true, nil))
	s.must(err)

	const afterTheLog = 66 * block.Size
	whole := 0
	for at := afterTheLog + 100; at < len(image); at += block.Size {
		hurt, saved := filepath.Join(folder, "hurt"), filepath.Join(folder, fmt.Sprint("saved", at))
		image[at] ^= 8
		s.must(os.WriteFile(hurt, image, 0o600))
		image[at] ^= 8
		report, err := engine.Salvage(hurt, saved, []*bytecode.Proc{program})
		if err != nil {
			t.Errorf("damage at %d: %v", at, err)
			continue
		}
		got := enginetest.Run(engine.Config{Store: saved, Host: stdlib.Host{Stdin: strings.NewReader("look")}}, salvaged)
		if got.Err != nil {
			t.Errorf("damage at %d: %v", at, got.Err)
		} else if got.Output == "1200 1200 300" && len(report.Lost) > 0 {
			whole++
		}
		file, err := pstore.Open(saved, pstore.Options{})
		s.must(err)
		_, err = engine.Check(file, func(fault error) { t.Errorf("damage at %d: check: %v", at, fault) })
		s.must(errors.Join(err, file.Close()))
	}
	if whole < 10 {
		t.Errorf("the lists kept their sizes after only %d losses", whole)
	}
}
