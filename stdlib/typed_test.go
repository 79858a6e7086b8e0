package stdlib_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/testkit/soak"
)

const treeClass = `structure tree( string S ; int I ; real R ; bool B ; *real V ; list[ tree ] L ; map[ int,string ] N ; map[ string,tree ] M )
`

// A tree is the Go twin of treeClass.
type tree struct {
	S string
	I int64
	R float64
	B bool
	V []float64
	L []*tree
	N map[int64]string
	M map[string]*tree
}

// A sampler makes the values that readers and writers are likely to get wrong.
type sampler struct{ *rand.Rand }

func (s sampler) int() int64 { return int64(s.Uint64()) >> s.IntN(64) }

func (s sampler) real() float64 {
	if x := math.Float64frombits(s.Uint64()); s.IntN(3) == 0 && !math.IsNaN(x) && !math.IsInf(x, 0) {
		return x
	}
	return float64(s.IntN(200_000)-100_000) / math.Pow10(s.IntN(5))
}

func (s sampler) string() string {
	w := jsonWriter(s)
	return w.several(3, "", func() string {
		return w.oneOf("a", "Date", "é", "😀", " ", ",", ";", "|", "\t", "\n", `"`, `\`, "'", "=", "-", "+", "@", "1", "1,234", "sep=")
	})
}

func (s sampler) tree(depth int) *tree {
	if depth == 0 {
		return nil
	}
	t := &tree{s.string(), s.int(), s.real(), s.IntN(2) == 0, []float64{}, []*tree{}, map[int64]string{}, map[string]*tree{}}
	for range s.IntN(4) {
		t.V, t.L = append(t.V, s.real()), append(t.L, s.tree(s.IntN(depth)))
		t.N[s.int()], t.M[s.string()] = s.string(), s.tree(s.IntN(depth))
	}
	return t
}

func marshal(t *testing.T, value any) string {
	text, err := json.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// expectJSON runs a program on the JSON of a value, and expects it to write that value.
func expectJSON[T any](t *testing.T, program string, want T, stress bool) {
	t.Helper()
	c := withArgument(marshal(t, want))
	c.Host.Options, c.Stress = append(c.Host.Options, filepath.Join(t.TempDir(), "scratch")), stress
	result := enginetest.Run(c, program)
	var got T
	if result.Err != nil || json.Unmarshal([]byte(result.Output), &got) != nil {
		t.Fatalf("%s gave %q, error: %v", marshal(t, want), result.Output, result.Err)
	} else if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("-given +written:\n%s", diff)
	}
}

func TestTypedJSONRoundTrips(t *testing.T) {
	s := sampler{rand.New(rand.NewPCG(1, 2))}
	for i := range 100 {
		expectJSON(t, treeClass+`write json.format( json.read[ tree ]( json.format( json.read[ tree ]( args( 1 ) ),2 ) ) )`, s.tree(5), i%4 == 0)
	}
}

func TestTypedCSVRoundTrips(t *testing.T) {
	const program = `csv.write( args( 2 ),json.read[ list[ row ] ]( args( 1 ) ) ) ; write json.format( csv.rows[ row ]( args( 2 ) ) )`
	type row struct {
		S, T string
		I    int64
		R    float64
		B    bool
	}
	s := sampler{rand.New(rand.NewPCG(3, 4))}
	for i := range soak.Pick(20, 100) {
		rows, pairs, singles := []row{}, []struct{ S, T string }{}, []struct{ S string }{}
		for range s.IntN(6) {
			r := row{s.string(), s.string(), s.int(), s.real(), s.IntN(2) == 0}
			rows, pairs, singles = append(rows, r), append(pairs, struct{ S, T string }{r.S, r.T}), append(singles, struct{ S string }{r.S})
		}
		expectJSON(t, "structure row( string S,T ; int I ; real R ; bool B )\n"+program, rows, i%4 == 0)
		expectJSON(t, "structure row( string S,T )\n"+program, pairs, false)
		expectJSON(t, "structure row( string S )\n"+program, singles, false)
	}
}

func TestTypedJSONNesting(t *testing.T) {
	enginetest.Expect(t, withArgument(""), `structure node( node next := nil )
		let n := nil
		for i = 1 to 10000 do n := node( n )
		let text = json.format( n )
		print json.format( json.read[ node ]( text ) ) = text
		try print json.format( node( n ) ) catch e do print e( error.explain )
		try print json.read[ list[ node ] ]( "[" ++ text ++ "]" ) catch e do write e( error.explain )`,
		"true\nJSON cannot hold values nested more than 10000 levels deep\n"+
			"cannot parse the JSON: line 1, column 79994: at [1].next.next.next.next.next.next.next….next.next.next.next.next.next.next.next: "+
			"arrays and objects are nested more than 10000 levels deep")
}

func TestTypedJSONInASmallHeap(t *testing.T) {
	const program = `structure bag( list[ int ] a := list[ int ]() ; map[ int,int ] b := map[ int,int ]() )
		let n := 0
		for i = 1 to 200 do n := n + size( json.read[ list[ bag ] ]( args( 1 ) ) )
		write n`
	bags := func(n int) string { return "[" + strings.Repeat(`{"a":[1]},`, n-1) + "{}]" }
	c := withArgument(bags(1000))
	c.Heap = 2 << 20
	enginetest.Expect(t, c, program, "200000")
	c.Host = withArgument(bags(100_000)).Host
	if got := enginetest.Run(c, program); got.Code() != fault.Heap {
		t.Errorf("a value larger than the heap gave %v", got.Err)
	}
}

// Only the last row shows the decimal mark, so the look ahead must not keep rows in the heap either.
func TestRowsOfAFileLargerThanTheHeap(t *testing.T) {
	const rows = 200_000
	text := "Name;Price\n" + strings.Repeat("tea, no sugar;1.000\n", rows) + "last;1,00\n"
	path := filepath.Join(t.TempDir(), "large.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, source := range []string{path, "-"} {
		c := withArgument(source)
		c.Heap, c.Host.Stdin = 2<<20, strings.NewReader(text)
		enginetest.Expect(t, c, `structure sale( string name ; int price )
			let sum := 0
			for s in csv.rows[ sale ]( args( 1 ) ) do sum := sum + s( price )
			write sum`, fmt.Sprint(1000*rows+1))
	}
}
