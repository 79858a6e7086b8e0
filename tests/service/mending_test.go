package service

import (
	"errors"
	"regexp"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/mend"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/turns"
)

// In these sources «old|new» is a change. Each declares main, which is stopped at its call of
// pause, is mended, and goes on. It is tried as a durable run and as a job.
var mendings = map[string]struct{ source, log, report string }{
	"a later call": {source: `procedure f ; note( «"old"|"new"» )
		procedure main ; { f ; pause ; f }`, log: "old new", report: `^\[f\] \[\]$`},
	"a call under way": {source: `procedure main ; { pause ; note( «"old"|"new"» ) }`, log: "old", report: "main has changed, but is under way"},
	"recursion": {source: `procedure f( int n ) ; if n < 3 do { if n = 1 do pause ; note( $"«old|new»{n}" ) ; f( n + 1 ) }
		procedure main ; f( 0 )`, log: "old0 old1 new2"},
	"a constant": {source: `let rate = «2|3»
		procedure f ; note( $"{rate}" )
		procedure main ; { pause ; f }`, log: "3"},
	"variables are kept": {source: `procedure counter( -> proc() ) ; { let n := 0 ; procedure next ; { n := n + «1|10» ; note( $"{n}" ) } ; let p = list[ proc() ]( next ) ; p( 1 ) }
		procedure main ; { let m = map[ int,proc() ]( 1 : counter ) ; let same = m( 1 ) ; same() ; pause ; m( 1 )() ; same() ; note( $"{same = m( 1 )}" ) }`, log: "1 11 21 true"},
	"new helpers": {source: `«|persistent extra := 5
		procedure twice( int n -> int ) ; 2 * n + extra
		forward odd( int -> bool )
		procedure even( int n -> bool ) ; n = 0 or odd( n - 1 )
		procedure odd( int n -> bool ) ; n ~= 0 and even( n - 1 )»
		procedure f ; note( «"old"|$"{twice( 4 )}{even( 6 )}"» )
		procedure main ; { pause ; f }`, log: "13true"},
	"a variable that its caller holds": {source: `let seen = list[ int ]()
		procedure f ; note( «"old"|$"{size( seen )}"» )
		procedure g ; { append( seen,1 ) ; f }
		procedure main ; { g ; pause ; g }`, log: "old 2"},
	"declared forward": {source: `forward g()
		procedure f ; g
		procedure g ; note( «"old"|"new"» )
		procedure main ; { pause ; f }`, log: "new"},
	"declared later in a call": {source: `procedure main ; { let a = list[ int ]( 1 ) ; let b = list[ int ]( 2 ) ; for i = 1 to 2 do
		{ procedure f ; note( $"{«a( 1 ) + b( 1 )|b( 1 )»}" ) ; f ; if i = 1 do pause } }`, log: "3 2"},
	"through a literal": {source: `procedure f ; note( «"old"|"new"» )
		procedure main ; { let later = list[ proc() ]( proc() ; f,proc() ; note( «"a"|"b"» ) ) ; pause ; for p in later do p() }`, log: "new a", report: "only one with a name"},
	"one that has gone": {source: `«procedure f ; note( "old" )|»
		procedure main ; { pause ; «f|{}» }`, log: "old", report: "f is no longer in the source"},
	"a changed type": {source: `procedure g ; note( «"old"|"new"» )
		procedure f( «int|real» n ) ; g
		procedure main ; { pause ; f( 1 ) }`, log: "old", report: `nothing has been changed(?s:.*)f was a proc\( int \), and is now a proc\( real \)`},
	"a variable that was not kept": {source: `«|let cache = list[ int ]()»
		procedure f ; note( «"old"|$"{size( cache )}"» )
		procedure main ; { pause ; f }`, log: "old", report: "f now uses cache, which was not kept"},
	"a constant that becomes a variable": {source: `let n := size( log )
		procedure f ; { «|n := 5 ;» note( $"{n}" ) }
		procedure main ; { pause ; f }`, log: "0", report: "f holds n as a constant int, and now needs it as a int that is assigned"},
}

var change = regexp.MustCompile(`«([^|]*)\|([^»]*)»`)

const pausing = logging + "persistent mended := false\nprocedure pause ; { commit() ; assert( mended,\"paused\" ) }\n"

func TestMending(t *testing.T) {
	for name, m := range mendings {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for _, way := range []string{"run", "job", "upgrade"} {
				for _, c := range []engine.Config{{JIT: engine.JITAtOnce}, {Stress: true}} {
					c.Store = clitest.NewStore(t)
					source := pausing + m.source + "\njob( \"run\",main )"
					if way == "run" {
						source = pausing + m.source + "\nmain"
					}
					if report := stopAndMend(t, c, way, source); !regexp.MustCompile(m.report).MatchString(report) {
						t.Errorf("%s: the report is %s", way, report)
					}
					enginetest.Expect(t, c, "persistent mended := false ; mended := true", "")
					if way == "run" {
						must(t, run(t.Context(), t, c, "", true).Err)
					} else {
						must(t, enginetest.With(c, func(e *engine.Engine) error { _, err := e.ResumeJob(t.Context(), "run"); return err }).Err)
					}
					enginetest.Expect(t, c, showLog, m.log)
				}
			}
		})
	}
}

func stopAndMend(t *testing.T, c engine.Config, way, source string) string {
	stopped := run(t.Context(), t, c, change.ReplaceAllString(source, "$1"), way == "run")
	if way != "run" {
		must(t, stopped.Err)
		stopped.Err = errors.New(drain(t, c).Output)
	}
	if !strings.Contains(stopped.Err.Error(), "paused") {
		t.Fatal(stopped.Err)
	}
	program, err := engine.Compile("test.psa", []byte(change.ReplaceAllString(source, "$2")), engine.CompilerOptions(false, false, nil))
	must(t, err)
	var report mend.Report
	err = enginetest.With(c, func(e *engine.Engine) (err error) {
		switch o := (engine.Mending{Program: program}); way {
		case "run":
			report, err = e.MendRun(t.Context(), "run", o)
		case "job":
			report, err = e.MendJob(t.Context(), "run", o)
		default:
			report, err = e.Upgrade(t.Context(), o)
		}
		return err
	}).Err
	if fault.Is(err, fault.Argument) {
		return err.Error()
	}
	must(t, err)
	return "[" + strings.Join(report.Changed, " ") + "] [" + strings.Join(report.Kept, "; ") + "]"
}

func TestUpgradingMoreThanFitsInMemory(t *testing.T) {
	t.Parallel()
	const source = `persistent all = list[ proc( -> int ) ]() ; persistent again = vector 1::60000 of proc( -> int ) ; 0
		procedure bonus( -> int ) ; «1|2»
		for i = 1 to 60000 do { let padding = vector 1::20 of i ; append( all,proc( -> int ) ; padding( 1 ) + bonus ) ; again( i ) := all( i ) }
		for i = 1 to 50 do job( $"{i}",proc() ; print all( i )() - i )`
	c := engine.Config{Store: clitest.NewStore(t), Heap: engine.MinHeap}
	enginetest.Expect(t, c, change.ReplaceAllString(source, "$1"), "")
	program, err := engine.Compile("test.psa", []byte(change.ReplaceAllString(source, "$2")), engine.CompilerOptions(false, false, nil))
	must(t, err)
	must(t, enginetest.With(c, func(e *engine.Engine) error {
		_, err := e.Upgrade(t.Context(), engine.Mending{Program: program})
		return err
	}).Err)
	enginetest.Expect(t, c, strings.Split(source, "\n")[0]+"\nfor i,p in all do assert( p() = i + 2 and p = again( i ),\"old\" )", "")
	if got := enginetest.With(c, func(e *engine.Engine) error { return e.Work(t.Context(), turns.Working{Drain: true}) }); got.Output != strings.Repeat("2\n", 50) {
		t.Errorf("the jobs wrote %q, error: %v", got.Output, got.Err)
	}
	pvm(t, c.Store, "store", "check")
}
