package compiler_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/pvm/pvm/compiler"
)

// section is twenty lines of typical code. Each # becomes its number.
const section = `structure node#( cstring name# ; int count# ; pntr left#,right# )
procedure insert#( cpntr t ; cstring w -> pntr )
   if t = nil then node#( w,1,nil,nil ) else
   begin
      case true of
      w < t( name# ) : t( left# ) := insert#( t( left# ),w )
      w > t( name# ) : t( right# ) := insert#( t( right# ),w )
      default        : t( count# ) := t( count# ) + 1
      t
   end
procedure total#( *int v ; cint limit -> int )
begin
   let sum := 0
   for i = lwb( v ) to upb( v ) do
      if v( i ) rem 2 = 0 and v( i ) < limit do sum := sum + v( i ) * 3
   while sum > 1000 do sum := sum div 2
   sum
end
let tree# = insert#( nil,"word" )
write tree#( name# ),total#( @1 of int[ 1,2,3 ],# ) : 6,"'n"
`

// numbered repeats a pattern n times, with each # replaced by the count so far.
func numbered(pattern string, n int) string {
	var b strings.Builder
	for i := range n {
		b.WriteString(strings.ReplaceAll(pattern, "#", fmt.Sprint(i)))
	}
	return b.String()
}

func BenchmarkCompile(b *testing.B) {
	for _, lines := range []int{1000, 10_000, 100_000} {
		source := []byte(numbered(section, lines/20))
		b.Run(fmt.Sprint(lines, " lines"), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := compiler.Compile("big.psa", source, options); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// Bytes allocated stand in for time, which a busy machine makes too noisy to test.
func TestWorkIsLinear(t *testing.T) {
	nested := func(before, after string) func(int) string {
		return func(n int) string { return strings.Repeat(before, n/2) + "write 1" + strings.Repeat(after, n/2) }
	}
	for name, source := range map[string]func(n int) string{
		"typical code": func(n int) string { return numbered(section, n/10) },
		"one block":    func(n int) string { return "begin\n" + numbered(section, n/10) + "end" },
		"names":        func(n int) string { return numbered("let v# := # ; v# := v# + v0\n", n) },
		"classes": func(n int) string {
			return numbered("structure s#( int shared )\n", n) + numbered("write s#( 1 )( shared )\n", n)
		},
		"fields": func(n int) string {
			return "structure s( int " + numbered("f#,", n) + "g )\n" + numbered("write nil( s::f# )\n", n)
		},
		"long constant": func(n int) string {
			return `let s = "` + strings.Repeat("text ", n) + "\"\n" + numbered("procedure p# ; write s\n", n)
		},
		"one long line":     func(n int) string { return numbered("procedure p# ; write # ; ", n) },
		"nested blocks":     nested("if eof do begin let x := 1\n", "\nend"),
		"nested procedures": nested("procedure p\n{ ", " }"),
		"nested cases":      nested("case readi of 1 : ", " ; default : {}"),
	} {
		work := func(n int) float64 {
			text := source(n)
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			mustCompile(t, text)
			runtime.ReadMemStats(&after)
			return float64(after.TotalAlloc - before.TotalAlloc)
		}
		if growth := work(2000) / work(200); growth > 30 {
			t.Errorf("%s: ten times the source takes %.0f times the memory", name, growth)
		}
	}
}
