package pvm_test

import (
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm"
)

func TestListsAndMapsGoInAndComeBack(t *testing.T) {
	m := open(t, pvm.Options{})
	long := make([]int64, 1200)
	for i := range long {
		long[i] = int64(i)
	}
	for _, test := range []struct {
		of       string
		in, want any
	}{
		{"list[ int ]", long, long},
		{"list[ int ]", []uint8(nil), []int64{}},
		{"list[ real ]", [2]any{1, 2.5}, []float64{1, 2.5}},
		{"list[ list[ string ] ]", [][]string{{"a", ""}, nil}, [][]string{{"a", ""}, {}}},
		{"list[ pntr ]", []any{nil}, []*pvm.Object{nil}},
		{"*list[ bool ]", [][]bool{{true}}, [][]bool{{true}}},
		{"map[ string,int ]", map[string]int(nil), map[string]int64{}},
		{"map[ int,*int ]", map[int][]int{math.MinInt64: {1}, 0: nil}, map[int64][]int64{math.MinInt64: {1}, 0: {}}},
		{"map[ real,bool ]", map[any]bool{-0.5: true, 2: false, math.Inf(1): true}, map[float64]bool{-0.5: true, 2: false, math.Inf(1): true}},
		{"map[ bool,pntr ]", map[bool]any{true: nil}, map[bool]*pvm.Object{true: nil}},
	} {
		installIdentity(t, m, test.of)
		got, err := m.Call(t.Context(), "f", test.in)
		if diff := cmp.Diff(test.want, got); err != nil || diff != "" {
			t.Errorf("%s: %v (-want +got):\n%s", test.of, err, diff)
		}
	}
}

func TestWhatCannotBeAListOrAMap(t *testing.T) {
	m := open(t, pvm.Options{})
	cycle := []any{nil}
	cycle[0] = cycle
	for _, test := range []struct {
		of      string
		in      any
		message string
	}{
		{"list[ int ]", nil, "has nil where list[ int ] is needed"},
		{"list[ int ]", []string{"a"}, "has a Go string where int is needed"},
		{"list[ int ]", map[int]int{}, "has a Go map[int]int where list[ int ] is needed"},
		{"list[ pntr ]", cycle, "holds a cycle"},
		{"map[ int,int ]", []int{}, "has a Go []int where map[ int,int ] is needed"},
		{"map[ int,int ]", map[string]int{"a": 1}, "has a Go string where int is needed"},
		{"map[ real,int ]", map[float64]int{math.NaN(): 1}, "nan cannot be a key"},
		{"map[ real,int ]", map[any]int{1: 1, 1.0: 2}, "has two keys that are both 1"},
	} {
		installIdentity(t, m, test.of)
		fails(t, errorOf(m.Call(t.Context(), "f", test.in)), "argument", test.message)
	}
}

func TestStoredListsAndMapsAreExportedAndSet(t *testing.T) {
	store := filepath.Join(t.TempDir(), "test.store")
	succeeds(t, open(t, pvm.Options{Store: store}).Run(t.Context(), "fill", `structure team( list[ string ] names ; map[ int,pntr ] more )
		persistent runs := 3
		persistent a = team( list[ string ]( "ann" ),i.map( table() ) )
		persistent all = map[ string,list[ pntr ] ]( "x" : list[ pntr ]( a,nil ) )
		a( more,7 ) := int.box( 8 )`))
	m := open(t, pvm.Options{Store: store})
	team := map[string]any{"names": []string{"ann"}, "more": map[int64]any{7: int64(8)}}
	want := map[string]any{"runs": int64(3), "a": team, "all": map[string][]any{"x": {team, nil}}}
	if diff := cmp.Diff(any(want), must(must(m.Root()).Export())); diff != "" {
		t.Errorf("the root (-want +got):\n%s", diff)
	}

	a := must(must(m.Root()).Get("a")).(*pvm.Object)
	succeeds(t, a.Set("names", []string{"bo", "cy"}))
	succeeds(t, m.Commit())
	succeeds(t, a.Set("names", []string{}))
	succeeds(t, m.Rollback())
	if diff := cmp.Diff(any([]string{"bo", "cy"}), must(a.Get("names"))); diff != "" {
		t.Errorf("the field (-want +got):\n%s", diff)
	}
	succeeds(t, a.Set("more", map[int]any{1: a}))
	fails(t, errorOf(a.Export()), "argument", "cycle")
}

func TestRegisteredFunctionsTakeAndGiveCollections(t *testing.T) {
	var output strings.Builder
	m := open(t, pvm.Options{Stdout: &output})
	succeeds(t, m.Register("invert", func(in map[string]int8) map[int8][]string {
		out := map[int8][]string{}
		for key, value := range in {
			out[value] = append(out[value], key)
		}
		return out
	}))
	succeeds(t, m.Register("total", func(numbers []int) (sum int) {
		for _, n := range numbers {
			sum += n
		}
		return sum
	}))
	succeeds(t, m.Register("names", func(in map[int][]string) string { return strings.Join(in[1], "+") }))
	succeeds(t, m.Register("inner", func(in map[bool]any) any { return in[true] }))
	succeeds(t, m.Register("count", func(in map[float32]int) int { return len(in) }))
	succeeds(t, m.Run(t.Context(), "test", `print invert( map[ string,int ]( "a" : 2,"b" : 1 ) )
		print total( @1 of int[ 1,2 ] )," ",total( list[ int ]( 3,4 ) )
		let f = total ; print f( @1 of int[ 6 ] )," ",names( map[ int,list[ string ] ]( 1 : list[ string ]( "a","b" ) ) )
		print inner( map[ bool,pntr ]( true : int.box( 5 ) ) )`))
	want := "map[ int,*string ]( 1 : @1 of string[ \"b\" ], 2 : @1 of string[ \"a\" ] )\n3 7\n6 a+b\nint.box( 5 )\n"
	if diff := cmp.Diff(want, output.String()); diff != "" {
		t.Errorf("the output (-want +got):\n%s", diff)
	}
	fails(t, m.Run(t.Context(), "test", `print invert( map[ string,int ]( "a" : 200 ) )`), "overflow", "does not fit in a Go int8")
	fails(t, m.Run(t.Context(), "test", `print count( map[ real,int ]( 1.0 : 1,1.000000000001 : 2 ) )`), "argument", "two keys")
}
