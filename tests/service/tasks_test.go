package service

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	embedded "github.com/pvm/pvm"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/enginetest"
)

const trying = "procedure code( proc() action -> string ) ; try { action() ; \"fine\" } catch e do e( error.fault )\n"

// Each of these programs has a new store, and writes the same however its code is run.
var taskPrograms = map[string]struct{ source, output, failure string }{
	"turns go in order": {source: `for i = 1 to 3 do start( proc() ; for j = 1 to 2 do { print i,j ; sleep( 0 ) } ) ; print "main"`,
		output: "main 11 21 31 12 22 32"},
	"sleeps end in order": {source: `for i in @1 of int[ 3,1,2 ] do start( proc() ; { sleep( 0.1 * i ) ; print i } )`, output: "1 2 3"},
	"await raises each time": {source: `let t = start( proc() ; raise int.box( 7 ) )
		for i = 1 to 2 do try await( t ) catch e do print e( int.value )`, output: "7 7"},
	"a failure that nothing awaits": {source: "start( proc() ; print 1 div size( list[ int ]() ) )\nsleep( 0 ) ; print \"on\"",
		output: "on", failure: `(?s)nothing awaited it.*test.psa:1:\d+.*division`},
	"an error in the main text drops the rest": {source: `start( proc() ; { sleep( 60 ) ; print "late" } ) ; sleep( 0 ) ; assert( false,"stop" )`, failure: "stop"},
	"a bounded channel": {source: `let c = channel[ string ]( 1 )
		start( proc() ; { for i = 1 to 3 do { send( c,$"v{i}" ) ; print "sent" } ; close( c ) } )
		for n,s in c do print n,s`, output: "sent 1v1 sent 2v2 sent 3v3"},
	"closing": {source: trying + `let c = channel[ real ]() ; send( c,1 ) ; close( c ) ; close( c )
		print code( proc() ; send( c,2 ) ) ; print size( c ) ; print receive( c ) ; print receive( c,60,0.5 ) ; print code( proc() ; receive( c ) )`,
		output: "closed 1 1.0 0.5 closed"},
	"closing wakes all": {source: `let c = channel[ int ]()
		for i = 1 to 3 do start( proc() ; { for x in c do print x ; print "end" } ) ; sleep( 0 ) ; close( c )`, output: "end end end"},
	"no sender starves": {source: `let c = channel[ int ]( 1 ) ; let counts = vector 1::3 of 0
		for i = 1 to 3 do start( proc() ; try while true do { send( c,i ) ; sleep( 0 ) } catch e do {} )
		for n = 1 to 90 do { let i = receive( c ) ; counts( i ) := counts( i ) + 1 ; sleep( 0 ) ; sleep( 0 ) }
		close( c ) ; for n in counts do print n > 25`, output: "true true true"},
	"a time limit": {source: `let c = channel[ int ]() ; start( proc() ; { sleep( 0.3 ) ; send( c,5 ) } )
		print receive( c,0,1 ) ; print receive( c,0.01,2 ) ; print receive( c,60,3 )`, output: "1 2 5"},
	"a deadlock": {source: "let c = channel[ int ]()\nfor i = 1 to 2 do start( proc() ; receive( c ) )\nawait( start( proc() ; receive( c ) ) )",
		failure: `(?s)cannot come.*another to end, at test.psa:3.*2 wait to receive, at test.psa:2.*one waits to receive, at test.psa:3`},
	"a deadlock can be caught": {source: trying + `let c = channel[ int ]() ; print code( proc() ; receive( c ) )`, output: "deadlock"},
	"a failed turn is rolled back, and earlier ones stand": {source: trying + `persistent n := 0
		print code( proc() ; await( start( proc() ; { n := 1 ; sleep( 0 ) ; n := 2 ; assert( false,"" ) } ) ) ) ; print n`, output: "assertion 1"},
	"a failed turn gives back what it took": {source: trying + `persistent c = channel[ int ]() ; send( c,8 )
		print code( proc() ; await( start( proc() ; assert( receive( c ) = 0,"" ) ) ) ) ; print receive( c )`, output: "assertion 8"},
	"no other task runs inside transact": {source: trying + `persistent n := 0 ; let c = channel[ int ]() ; start( proc() ; print n )
		transact( proc() ; { n := 1 ; sleep( 0.01 ) ; n := 2 + receive( c,0.01,5 ) } ) ; print code( proc() ; transact( proc() ; receive( c ) ) )`,
		output: "deadlock 7"},
	"waits deep in calls and in the library's code": {source: `procedure down( int n -> string ) ; if n = 0 then { sleep( 0 ) ; "." } else ( down( n - 1 ) ++ $"{n}" )( 1|2 )
		for i = 1 to 2 do start( proc() ; { let v = @1 of int[ 3,1,2 ] ; sort( v,proc( int a,b -> bool ) ; { sleep( 0 ) ; a < b } ) ; print $"{v( 1 )}{down( 200 )}" } )`,
		output: "1.1 1.1"},
	"a pipeline of objects": {source: `structure cell( int n ; string text ) ; let first = channel[ cell ]( 2 ) ; let last := first
		for i = 1 to 20 do { let source = last ; let sink = channel[ cell ]( 1 ) ; last := sink
		   start( proc() ; { for x in source do send( sink,cell( x( n ) + 1,$"{x( n )}" ) ) ; close( sink ) } ) }
		start( proc() ; { for i = 1 to 30 do send( first,cell( i,"" ) ) ; close( first ) } )
		let sum := 0 ; for x in last do sum := sum + x( n ) + parse.int( x( text ) ) ; print sum`, output: "2100"},
	"a map whose leaves are thinned": {source: `persistent m = map[ string,string ]() ; let model = map[ string,string ]() ; start( proc() ; {} )
		for i = 1 to 600 do { let k = $"{i * i rem 211:30}" ; if i rem 7 = 0 then { remove( m,k ) ; remove( model,k ) } else { m( k ) := $"{i:99}" ; model( k ) := $"{i:99}" } ; sleep( 0 ) }
		print json.format( m ) = json.format( model ),size( m ) > 64`, output: "truetrue"},
	"misuse": {source: trying + `let me := nil ; me := start( proc() ; print code( proc() ; await( me ) ) )
		print code( proc() ; await( nil ) ) ; print code( proc() ; await( int.box( 1 ) ) ) ; print code( proc() ; { let c = channel[ int ]( 0 ) } )`,
		output: "nil class argument deadlock"},
	"a rollback drops the tasks that it started": {source: trying + `persistent n := 0 ; let late := nil
		print code( proc() ; await( start( proc() ; { late := start( proc() ; n := 1 ) ; assert( false,"" ) } ) ) ) ; print code( proc() ; await( late ) )
		start( proc() ; print "kept" ) ; print code( proc() ; transact( proc() ; { start( proc() ; n := 2 ) ; assert( false,"" ) } ) ) ; sleep( 0 ) ; print n`,
		output: "assertion argument assertion kept 0"},
	"a turn takes one stored value": {source: trying + `persistent c = channel[ int ]() ; for i = 1 to 5 do send( c,i )
		print code( proc() ; await( start( proc() ; for i in c do assert( i < 3,"" ) ) ) ) ; print size( c )`, output: "assertion 3"},
	"commands run side by side": {source: `let meet = list[ string ]( "sh","-c","touch $0/$1; until [ -e $0/a -a -e $0/b ]; do sleep 0.01; done; echo met",args( 1 ) )
		for name in list[ string ]( "a","b" ) do start( proc() ; { let words = slice( meet,1,4 ) ; append( words,name ) ; write command( words,60 )( stdout ) } )`,
		output: "met met"},
}

var modes = map[string]engine.Config{
	"interpreted": {JIT: engine.JITOff}, "native": {JIT: engine.JITAtOnce}, "stress": {JIT: engine.JITAtOnce, Stress: true}, "unfused": {Unfused: true, Stress: true},
}

func TestTasks(t *testing.T) {
	clitest.DependOnCommands(t)
	for name, p := range taskPrograms {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for mode, c := range modes {
				for _, durable := range []bool{false, true} {
					c.Store, c.Commands, c.Options, c.Environment = clitest.NewStore(t), true, []string{"pvm", "test.psa", t.TempDir()}, []string{"PATH=/usr/bin:/bin"}
					got := run(t.Context(), t, c, p.source, durable)
					if output := strings.Join(strings.Fields(got.Output), " "); output != p.output {
						t.Errorf("%s, durable %v: wrote %q, want %q", mode, durable, output, p.output)
					}
					if (got.Err != nil) != (p.failure != "") || got.Err != nil && !regexp.MustCompile(p.failure).MatchString(got.Err.Error()) {
						t.Errorf("%s, durable %v: ended with %v, want %q", mode, durable, got.Err, p.failure)
					}
				}
			}
		})
	}
}

// run runs a source, or if that is empty resumes the run.
func run(ctx context.Context, t *testing.T, c engine.Config, source string, durable bool) enginetest.Outcome {
	program, err := engine.Compile("test.psa", []byte(source), engine.CompilerOptions(false, false, nil))
	must(t, err)
	return enginetest.With(c, func(e *engine.Engine) error {
		switch {
		case source == "":
			return e.Resume(ctx, "run", 0)
		case durable:
			return e.RunDurably(ctx, "run", 0, "test.psa", program)
		}
		return e.Run(ctx, "test.psa", program)
	})
}

func TestInputLetsOthersRun(t *testing.T) {
	var output transcript
	input, typing := io.Pipe()
	c := engine.Config{}
	c.Stdin, c.Stdout = input, &output
	go func() {
		io.WriteString(typing, "half ")
		clitest.Eventually(func() bool { return output.String() != "" })
		io.WriteString(typing, "a line\n")
	}()
	if got := enginetest.Run(c, `start( proc() ; { sleep( 0.05 ) ; print "other" } ) ; print read.a.line`); got.Err != nil || output.String() != "other\nhalf a line\n" {
		t.Errorf("wrote %q, error: %v", &output, got.Err)
	}
}

func TestADurableRunKeepsItsTasks(t *testing.T) {
	onEachStore(t, func(t *testing.T, store string) {
		const source = `persistent sum := 0 ; persistent count := 0
			let work = channel[ int ]( 3 ) ; let workers = list[ pntr ]()
			for w = 1 to 3 do append( workers,start( proc() ; for n in work do { sum := sum + n ; count := count + 1 ; sleep( 0.002 ) } ) )
			for n = 1 to 300 do send( work,n )
			close( work ) ; for w in workers do await( w )`
		stops := 0
		for piece := source; ; piece, stops = "", stops+1 {
			ctx, cancel := context.WithCancel(t.Context())
			c, writes := engine.Config{Store: store, JIT: enginetest.JIT(stops)}, 0
			c.Stdout = io.Discard
			go func() {
				clitest.Eventually(func() bool {
					writes++
					return ctx.Err() != nil || writes > 3 && strings.Contains(pvm(t, store, "ps"), "running")
				})
				cancel()
			}()
			got := run(ctx, t, c, piece, true)
			if cancel(); got.Err == nil {
				break
			} else if !errors.Is(got.Err, context.Canceled) {
				t.Fatal(got.Err)
			}
		}
		if got := pvm(t, store, "-e", `persistent sum := 0 ; persistent count := 0 ; print sum," ",count`); got != "45150 300\n" || stops == 0 {
			t.Errorf("after %d stops the store has %q", stops, got)
		}
	})
}

// A save between the taking and the commit would let another process take the same value. The
// resumed turn would then see that process's changes beside its own.
func TestARunIsNotSavedWithAValueHalfTaken(t *testing.T) {
	onEachStore(t, func(t *testing.T, store string) {
		const names = "persistent q = channel[ int ]() ; persistent last := 0\n"
		const apply = `assert( n = last + 1,"out of turn" ) ; last := n`
		pvm(t, store, "-e", names+"for n = 1 to 2 do send( q,n )")
		c := engine.Config{Store: store}
		c.Files, c.Options = true, []string{"pvm", "test.psa", t.TempDir()}
		ctx, cancel := context.WithCancel(t.Context())
		go func() {
			clitest.Eventually(func() bool { _, err := os.Stat(c.Options[2] + "/taken"); return err == nil })
			cancel()
		}()
		got := run(ctx, t, c, names+`let n = receive( q ) ; folder.make( args( 1 ) ++ "/taken" )
			while ~file.exists( args( 1 ) ++ "/go" ) do {} ; `+apply, true)
		if !errors.Is(got.Err, context.Canceled) {
			t.Fatal(got.Err)
		}
		pvm(t, store, "-e", names+"let n = receive( q ) ; "+apply)
		writeFile(t, c.Options[2]+"/go", "")
		must(t, run(t.Context(), t, c, "", true).Err)
		if got := pvm(t, store, "-e", names+"print last,size( q )"); got != "20\n" {
			t.Errorf("the store has %q", got)
		}
	})
}

func TestProcessesShareAChannel(t *testing.T) {
	onEachStore(t, func(t *testing.T, store string) {
		const queue = "persistent q = channel[ int ]()\n"
		var takers, givers []*process
		for _, loop := range []string{"for x in q do print x", "for x in q do { print x ; sleep( 0.001 ) }",
			"let x := 1 ; while x > 0 do { transact( proc() ; x := receive( q,600,0 ) ) ; if x > 0 do print x }"} {
			takers = append(takers, start(t, store, "-e", queue+loop))
			givers = append(givers, start(t, store, "-e", queue+fmt.Sprintf("for i = %d to 300 by 3 do { send( q,i ) ; sleep( 0.001 ) }", len(takers))))
		}
		seen := map[string]int{}
		for i, p := range append(givers, takers...) {
			if i == len(givers) {
				pvm(t, store, "-e", queue+"close( q )")
			}
			if err := p.Wait(); err != nil {
				t.Fatalf("%v:\n%s", err, &p.output)
			}
			for value := range strings.FieldsSeq(p.output.String()) {
				if seen[value]++; seen[value] > 1 {
					t.Errorf("%s was taken twice", value)
				}
			}
		}
		if len(seen) != 300 {
			t.Errorf("%d values were taken", len(seen))
		}
	})
}

func TestAFailureIsToldBeforeALongWait(t *testing.T) {
	t.Parallel()
	start(t, "", "-e", `start( proc() ; assert( false,"early" ) ) ; sleep( 600 )`).output.await(t, "a task has failed: .*early")
}

func TestClosingAFileThatATaskWaitsFor(t *testing.T) {
	t.Parallel()
	const source = trying + `let made = command( list[ string ]( "mkfifo","pipe" ) ) ; let f = open( "pipe",2 )
		start( proc() ; { sleep( 0.05 ) ; close( f ) } )
		print code( proc() ; { let line = read.a.line( f ) } ) ; write command( list[ string ]( "echo","ran" ) )( stdout )`
	if got := pvm(t, "", "-e", source); got != "io\nran\n" {
		t.Errorf("it wrote %q", got)
	}
}

func TestEmbedding(t *testing.T) {
	var output strings.Builder
	m, err := embedded.Open(embedded.Options{Stdout: &output})
	must(t, err)
	defer m.Close()
	must(t, m.Run(t.Context(), "a.psa", trying+`
		persistent total = proc( int n -> int ) ; { let c = channel[ int ]() ; for i = 1 to n do start( proc() ; send( c,i ) )
		   let sum := 0 ; for i = 1 to n do sum := sum + receive( c ) ; start( proc() ; { sleep( 0.01 ) ; print "late" } ) ; sum }
		print code( proc() ; { let o = command( list[ string ]( "true" ) ) } ),code( proc() ; { let r = http.get( "http://127.0.0.1:1" ) } ),
		   code( proc() ; serve( "0" ) ),code( proc() ; { let f = files( "*" ) } ),code( proc() ; serve.files( "/","." ) ),code( proc() ; folder.make( "x" ) )`))
	if sum, err := m.Call(t.Context(), "total", 4); err != nil || sum != int64(10) || output.String() != "ioioioioioio\nlate\n" {
		t.Errorf("gave %v and wrote %q, error: %v", sum, &output, err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if err := m.Run(ctx, "b.psa", `start( proc() ; sleep( 600 ) )`); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("a run that was stopped gave: %v", err)
	}
	must(t, m.Run(t.Context(), "c.psa", `await( start( proc() ; {} ) )`))
}
