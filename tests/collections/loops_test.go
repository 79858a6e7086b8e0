package collections

import (
	"fmt"
	"testing"

	"github.com/pvm/pvm/internal/engine"
)

// A word for each of two million elements would fill the least heap several times.
func TestForInAllocatesNothingForAnElement(t *testing.T) {
	const fill = `for i = 1 to 2000 do `
	collections := func(made, body string, rounds int) int64 {
		program := fmt.Sprintf("%s ; let n := 0 ; for round = 1 to %d do for k,x in c do { n := n + 1 ; %s } ; write n", made, rounds, body)
		return int64(newStore(t).expect(engine.Config{Heap: engine.MinHeap}, program, fmt.Sprint(2000*rounds)).Collections)
	}
	for _, made := range []string{
		`let c = vector 1::2000 of 0.5`,
		`let c = join( vector 1::2000 of "a","" )`,
		`let c = list[ string ]() ; ` + fill + `append( c,iformat( i ) )`,
		`let c = map[ int,int ]() ; ` + fill + `c( i * i ) := i`,
		`let c = map[ real,int ]() ; ` + fill + `c( i ) := i`,
		`persistent c = map[ string,string ]() ; ` + fill + `c( iformat( i ) ) := "x" ; commit()`,
	} {
		once := collections(made, "", 1)
		if often := collections(made, "", 1000); often != once {
			t.Errorf("%s: one pass made %d collections, and a thousand made %d", made, once, often)
		}
		if boxing := collections(made, "let b = int.box( n )", 1000); boxing == once {
			t.Errorf("%s: a loop that allocates made no collection, so the count shows nothing", made)
		}
	}
}
