package vm_test

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/testkit/soak"
)

// typeNumbered returns a different procedure type for each number.
func typeNumbered(n int) string {
	params := strings.NewReplacer("0", "int,", "1", "real,").Replace(fmt.Sprintf("%b", n))
	return "proc( " + params + "int )"
}

// novelty is a block in which each class, constant, default and type is its own.
// Its value is "text N default N".
const novelty = `begin
   structure old = cN( int a ) ; structure cN( int a ; string fN := " default N" )
   let o = old( N ) ; let v = vector 1::3 of vector 1::1 of proc( TYPE q ) ; {}
   let w = resize( v,4,v( 1 ) )
   let s := "text N" ; let add = proc( string t ) ; s := s ++ t
   if o is cN and upb( w ) = 4 do add( o( fN ) )
   o( fN ) := "wider"
   s
end`

func numbered(template string, n int) string {
	return strings.NewReplacer("N", fmt.Sprint(n), "TYPE", typeNumbered(n)).Replace(template)
}

func quoted(text string) string {
	return `"` + strings.NewReplacer(`"`, `'"`, "\n", "'n").Replace(text) + `"`
}

func runIn(t *testing.T, e *engine.Engine, source string) {
	t.Helper()
	program, err := engine.Compile("test.psa", []byte(source), engine.CompilerOptions(false, false, nil))
	if err == nil {
		err = e.Run(t.Context(), "test.psa", program)
	}
	if err != nil {
		t.Fatalf("%s\n%v", source, err)
	}
}

func goMemory() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestDifferentProgramsRunInSteadyMemory(t *testing.T) {
	early, all := 1000, soak.Pick(2500, 5000)
	for name, program := range map[string]func(n int) string{
		"run": func(n int) string {
			return numbered("let got = "+novelty+"\nassert( got = \"text N default N\",got )", n)
		},
		"compile": func(n int) string {
			return `structure h( proc( -> string ) f ) ; let got = compile( ` + quoted(numbered("proc( -> string ) ; "+novelty, n)) +
				numbered(`,h( proc( -> string ) ; "" ) )( f )() ; assert( got = "text N default N",got )`, n)
		},
	} {
		t.Run(name, func(t *testing.T) {
			enginetest.With(engine.Config{}, func(e *engine.Engine) error {
				peak := map[string]int{}
				for n := range all {
					runIn(t, e, program(n))
					sizes := e.Machine.Sizes()
					if n%100 == 0 {
						sizes["Go's memory"] = goMemory()
					}
					for table, size := range sizes {
						if n < early {
							peak[table] = max(peak[table], size)
						} else if size > 2*peak[table] {
							t.Fatalf("after %d programs, %s: %d; in the first %d, at most %d", n, table, size, early, peak[table])
						}
					}
				}
				return nil
			})
		})
	}
}

func TestAnOrdinaryProgramIsNotSurveyed(t *testing.T) {
	if stats := enginetest.Expect(t, engine.Config{}, "write "+numbered(novelty, 7), "text 7 default 7"); stats.Collections != 0 {
		t.Errorf("it made %d collections", stats.Collections)
	}
}

// One call and one selection meet procedure after procedure and class after class,
// which have the same IDs in turn but not the same code or layout.
func TestCachesForgetWhatIsUnloaded(t *testing.T) {
	const source = `structure h( proc( -> pntr ) f ) ; structure c( int a )
let model = h( proc( -> pntr ) ; nil )
procedure try.one( int i )
begin
   let fields := "" ; let values := ""
   for j = 1 to i rem 5 do { fields := fields ++ "int p" ++ iformat( j ) ++ " ; " ; values := values ++ "-1," }
   let text = "proc( -> pntr ) ; { structure c( " ++ fields ++ "int a,z ) ; c( " ++ values ++ iformat( i ) ++ ",-1 ) }"
   assert( compile( text,model )( f )()( a ) = i,text )
end
for i = 1 to 60 do { try.one( i ) ; let flush = compile( "proc( -> pntr ) ; { let n = " ++ iformat( i ) ++ " ; nil }",model ) }`
	for _, unfused := range []bool{false, true} {
		enginetest.Expect(t, engine.Config{Stress: true, Unfused: unfused}, source, "")
	}
}

// Each of a few places holds something that outlives the program that made it. The
// places are in memory alone, in the spill, or in the store.
func TestWhatIsReachedSurvivesUnloading(t *testing.T) {
	const prelude = `structure h( proc( -> string ) f ) ; structure kept( string text ) ; structure big( *string texts )
`
	long := strings.Repeat("é", 150)
	kinds := []struct{ make, read, want string }{
		{"h( proc( -> string ) ; " + novelty + " )", "p( f )()", "text N default N"},
		{"compile( " + quoted("proc( -> string ) ; "+novelty) + `,h( proc( -> string ) ; "" ) )`, "p( f )()", "text N default N"},
		{`kept( "short N" )`, "p( text )", "short N"},
		{`kept( "` + long + `N" )`, "p( text )", long + "N"},
		{`{ structure o = d( int a ) ; structure d( int a ; string b := "preset N" ) ; kept( o( 1 )( b ) ) }`, "p( text )", "preset N"},
		{`big( vector 1::9 of "element N" )`, "p( texts )( 9 )", "element N"},
		{`{ structure kept( int xN ; string text ) ; kept( 1,"version N" ) }`, "p( text )", "version N"},
		{`{ let g = iformat ; h( proc( -> string ) ; g( N ) ) }`, "p( f )()", "N"},
	}
	for seed := range uint64(6) {
		random := rand.New(rand.NewPCG(seed, 0))
		c := engine.Config{Store: filepath.Join(t.TempDir(), "store"), Stress: true, Unfused: seed%2 == 1}
		outcome := enginetest.With(c, func(e *engine.Engine) error {
			var checks, committed [5]string
			for n := range 120 {
				place, kind := random.IntN(len(checks)), kinds[random.IntN(len(kinds))]
				switch choice := random.IntN(10); {
				case choice < 4:
					runIn(t, e, prelude+fmt.Sprintf("i.enter( %d,root(),%s )", place, numbered(kind.make, n)))
					checks[place] = fmt.Sprintf("{ let p = i.lookup( %d,root() ) ; assert( %s = %q,\"seed %d\" ) }\n", place, kind.read, numbered(kind.want, n), seed)
				case choice == 4:
					runIn(t, e, "commit()")
					committed = checks
				case choice == 5:
					runIn(t, e, "rollback()")
					checks = committed
				default:
					// Garbage is loaded between the checks, to take the place of whatever is freed.
					garbage := "{ let p = " + numbered(kinds[1].make, n) + " }\n"
					runIn(t, e, prelude+strings.Join(checks[:], garbage))
				}
			}
			return nil
		})
		if outcome.Err != nil {
			t.Fatalf("seed %d: %v", seed, outcome.Err)
		}
	}
}

// A constant outlives its code, with nothing but the stack or the heap to hold it.
func TestAConstantOutlivesItsCode(t *testing.T) {
	enginetest.Expect(t, engine.Config{Stress: true}, `structure h( proc( -> string ) f )
let pad := "" ; for i = 1 to 200 do pad := pad ++ "é"
procedure constant( string s -> string ) ; compile( "proc( -> string ) ; '"" ++ s ++ "'"",h( proc( -> string ) ; "" ) )( f )()
let first = constant( "first" ) ; let all = vector 1::20 of ""
for i = 1 to 20 do all( i ) := constant( pad( 1|10 * i ) ++ iformat( i ) )
for i = 1 to 20 do assert( all( i ) = pad( 1|10 * i ) ++ iformat( i ),all( i ) )
write first`, "first")
}

func TestUnloadingPassesOverATablesDeletedKeys(t *testing.T) {
	enginetest.Expect(t, engine.Config{Stress: true}, `let t = table()
		for k = 1 to 100 do i.enter( k,t,t )
		i.enter( 2,t,nil )
		structure holder( proc() f )
		for n = 1 to 3 do compile( "proc() ; write " ++ iformat( n ),holder( proc() ; {} ) )( f )()
		write cardinality( t )`, "12399")
}
