package service

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/turns"
)

const (
	logging = "persistent log = list[ string ]()\nprocedure note( string s ) ; append( log,s )\n"
	showLog = logging + `write join( log," " )`
)

// Each of these makes jobs, which are then run to the end. A failure is what the worker must write.
var jobPrograms = map[string]struct{ source, log, failure string }{
	"in order of creation": {source: `for name in list[ string ]( "c","a","b","a" ) do job( name,proc() ; note( name ) )`, log: "c a b"},
	"sleeps":               {source: `for i in @1 of int[ 3,1,2 ] do job( $"{i}",proc() ; { let mine = list[ int ]( i ) ; sleep( 0.15 * i ) ; note( $"{mine( 1 )}" ) } )`, log: "1 2 3"},
	"states": {source: `job( "a",proc() ; { sleep( 0.1 ) ; note( job.state( "a" ) ++ job.state( "b" ) ++ job.state( "c" ) ++ job.state( "d" ) ) ; send( c,1 ) } )
		job( "b",proc() ; receive( c ) ) ; job( "c",proc() ; raise nil ) ; job( "d",proc() ; {} )`, log: "runningwaitingfailednone", failure: `"c" has failed`},
	"a rollback undoes the making": {source: `job( "a",proc() ; note( "a" ) ) ; rollback() ; job( "b",proc() ; note( "b" ) )`, log: "b"},
	"jobs make jobs": {source: `procedure chain( int n ) ; if n <= 4 do job( $"{n}",proc() ; { note( $"{n}" ) ; chain( n + 1 ) } )
		chain( 1 )`, log: "1 2 3 4"},
	"a bounded channel": {source: `job( "to",proc() ; for x in c do note( $"{x}" ) )
		job( "from",proc() ; { for i = 1 to 5 do send( c,i ) ; close( c ) } )`, log: "1 2 3 4 5"},
	"a time limit":      {source: `job( "a",proc() ; note( $"{receive( c,0.05,7 )}{receive( c,600,8 )}" ) ) ; job( "b",proc() ; { sleep( 0.5 ) ; send( c,1 ) } )`, log: "71"},
	"closing wakes all": {source: `for i = 1 to 3 do job( $"{i}",proc() ; { for x in c do {} ; note( "end" ) } ) ; job( "z",proc() ; { sleep( 0.05 ) ; close( c ) } )`, log: "end end end"},
	"a failure passes a value on": {source: `job( "a",proc() ; note( $"{1 div receive( c )}" ) ) ; job( "b",proc() ; note( $"b{receive( c )}" ) )
		job( "z",proc() ; { sleep( 0.1 ) ; send( c,0 ) } )`, log: "b0", failure: `(?s)"a" has failed.*division`},
	"a failure keeps the turns before it": {source: `job( "a",proc() ; { note( "kept" ) ; commit() ; note( "lost" ) ; assert( false,"why" ) } )`, log: "kept", failure: "why"},
	"transact": {source: `job( "a",proc() ; { let mine = list[ int ]() ; sleep( 0 ) ; append( mine,1 )
		try transact( proc() ; { note( "lost" ) ; append( mine,2 ) ; raise nil } ) catch e do {}
		transact( proc() ; { sleep( 0.001 ) ; commit() ; note( $"{size( mine )}{receive( c,0.001,5 )}" ) } ) } )`, log: "15"},
	"waits deep in calls": {source: `procedure down( int n -> int ) ; if n = 0 then { sleep( 0.001 ) ; 0 } else n + down( n - 1 )
		job( "a",proc() ; { let v = @1 of int[ 3,1,2 ] ; sort( v,proc( int a,b -> bool ) ; { sleep( 0 ) ; a < b } ) ; note( $"{v( 1 )}:{down( 100 )}" ) } )`, log: "1:5050"},
	"exit and abort end only the job": {source: `job( "a",proc() ; { note( "a" ) ; exit( 0 ) ; note( "no" ) } ) ; job( "b",proc() ; { note( "no" ) ; abort } )
		job( "c",proc() ; { note( "no" ) ; exit( 3 ) } ) ; job( "d",proc() ; note( "d" ) )`, log: "a d", failure: `"c" has failed: it called exit with the status 3`},
	"what belongs to a process": {source: trying + `job( "a",proc() ; { note( code( proc() ; start( proc() ; {} ) ) ) ; note( code( proc() ; lock( root() ) ) )
		note( code( proc() ; job( "",proc() ; {} ) ) ) } )`, log: "argument argument argument"},
	"commands": {source: `for i = 1 to 2 do job( $"{i}",proc() ; note( trim( command( list[ string ]( "/bin/echo","x" ) )( stdout ) ) ) )`, log: "x x"},
	"loops over files": {source: trying + `structure row( int n ) ; let path = args( 1 ) ++ "/rows" ; write.file( path,"n'n1'n2'n" ) ; let outer = open( path,0 )
		job( "a",proc() ; { for line in open( path,0 ) do { note( line ) ; sleep( 0.001 ) } ; for r in csv.rows[ row ]( path ) do { note( $"{r( n )}" ) ; commit() }
		   let f = create( path,420 ) ; output f,"written" ; sleep( 0 ) ; note( code( proc() ; output f,"more" ) ) ; note( read.file( path ) )
		   note( code( proc() ; { let line = read.a.line( outer ) } ) ) } )`, log: "n 1 2 1 2 io written io"},
	"another database": {source: `let db = create.database( "side","sesame" ) ; s.enter( "n",db,int.box( 0 ) )
		job( "a",proc() ; { sleep( 0.001 ) ; s.lookup( "n",db )( int.value ) := 5 ; commit() ; note( $"{s.lookup( "n",db )( int.value )}" ) } )`, log: "5"},
}

func drain(t *testing.T, c engine.Config) enginetest.Outcome {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	got := enginetest.With(c, func(e *engine.Engine) error { return e.Work(ctx, turns.Working{Drain: true}) })
	must(t, got.Err)
	return got
}

func TestJobs(t *testing.T) {
	for name, p := range jobPrograms {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for mode, c := range modes {
				c.Store, c.Files, c.Commands, c.Options = clitest.NewStore(t), true, true, []string{"pvm", "test.psa", t.TempDir()}
				enginetest.Expect(t, c, logging+"let c = channel[ int ]( 1 )\n"+p.source, "")
				if said := drain(t, c).Output; (said == "") != (p.failure == "") || !regexp.MustCompile(p.failure).MatchString(said) {
					t.Errorf("%s: the worker wrote %q, want %q", mode, said, p.failure)
				}
				enginetest.Expect(t, c, showLog, p.log)
			}
		})
	}
}

// The steps of these jobs conflict with each other, and their loops read a file.
const steppers = `persistent total := 0 ; persistent reached = map[ int,int ]() ; persistent tokens = channel[ int ]()
	let path = args( 1 )
	procedure step( int id,n )
	begin
	   assert( get( reached,id,0 ) = n - 1,"a step has been lost or repeated" )
	   reached( id ) := n ; total := total + 1
	   case n rem 5 of
	      0 : sleep( 0.01 )
	      1 : { send( tokens,n ) ; commit() }
	      2 : receive( tokens )
	      3 : transact( proc() ; {} )
	      default : sleep( 0 )
	end
	for id = 1 to 20 do job( $"j{id}",proc() ; for line in open( path,0 ) do step( id,parse.int( line ) ) )`

func TestAConflictRepeatsNoChangeToTheDatabases(t *testing.T) {
	t.Parallel()
	store, folder := clitest.NewStore(t), t.TempDir()
	pvm(t, store, "-e", `persistent n := 0 ; let folder.name = args( 1 ) ++ "/"
		procedure meet( string step ) ; { n := n + 1 ; folder.make( folder.name ++ step ) ; while ~file.exists( folder.name ++ step ++ "/go" ) do {} }
		job( "a",proc() ; { let db = create.database( "side","" ) ; meet( "made" ) ; s.enter( "k",db,db ) ; drop.database( "old","" ) ; meet( "dropped" ) } )`, folder)
	pvm(t, store, "-e", `let db = create.database( "old","" )`)
	worker := start(t, store, "work", "--drain")
	for _, step := range []string{"made", "dropped"} {
		clitest.Eventually(func() bool {
			_, err := os.Stat(filepath.Join(folder, step))
			return err == nil || worker.output.String() != ""
		})
		pvm(t, store, "-e", "persistent n := 0 ; n := n + 10")
		writeFile(t, filepath.Join(folder, step, "go"), "")
	}
	must(t, worker.Wait())
	if got := worker.output.String() + pvm(t, store, "-e", `persistent n := 0 ; print n,join( databases()," " )`); got != "22main side\n" {
		t.Errorf("got %q", got)
	}
}

func TestAFullStoreFailsNoJob(t *testing.T) {
	t.Parallel()
	for _, after := range []string{"{}", "commit()", "try sleep( 0 ) catch e do {}"} {
		store := clitest.NewStore(t)
		pvm(t, store, "-e", logging+`for j = 1 to 8 do job( $"{j}",proc() ; { note( join( vector 1::100000 of $"{j}","-" ) ) ; `+after+" } )")
		worker := start(t, store, "work", "--drain", "--max-size", "1MB")
		if worker.Wait() == nil || !strings.Contains(worker.output.String(), "full") {
			t.Errorf("the worker wrote %q", &worker.output)
		}
		if got := pvm(t, store, "work", "--drain") + pvm(t, store, "-e", logging+"write size( log )"); got != "8" {
			t.Errorf("with %s, and room: %q", after, got)
		}
	}
}

func TestWorkersAreKilled(t *testing.T) {
	onEachStore(t, func(t *testing.T, store string) {
		var lines strings.Builder
		for n := 1; n <= 100; n++ {
			fmt.Fprintln(&lines, n)
		}
		pvm(t, store, "-e", steppers, writeFile(t, filepath.Join(t.TempDir(), "steps"), lines.String()))
		random, workers := rand.New(rand.NewPCG(3, 4)), make([]*process, 3)
		for round := range 15 {
			i := round % len(workers)
			if workers[i] != nil {
				if workers[i].kill(); workers[i].output.String() != "" {
					t.Fatal(&workers[i].output)
				}
			}
			workers[i] = start(t, store, "work", "--jobs", "5")
			if time.Sleep(time.Duration(random.IntN(30)) * time.Millisecond); round%5 == 4 {
				pvm(t, store, "store", "gc")
			}
		}
		pvm(t, store, "work", "--drain")
		if got := pvm(t, store, "-e", "persistent total := 0 ; print total") + pvm(t, store, "ps", "--json"); got != "2000\n[]\n" {
			t.Errorf("the store has %s", got)
		}
		pvm(t, store, "store", "check")
	})
}

func states(t *testing.T, store string) string {
	var all []engine.Saved
	must(t, json.Unmarshal([]byte(pvm(t, store, "ps", "--json")), &all))
	var words []string
	for _, s := range all {
		words = append(words, s.Name+":"+s.State)
	}
	return strings.Join(words, " ")
}

func awaitStates(t *testing.T, store, want string) {
	t.Helper()
	if !clitest.Eventually(func() bool { return states(t, store) == want }) {
		t.Fatalf("the jobs are %q, want %q", states(t, store), want)
	}
}

// gated is a job whose command notes each time that it is run, and then waits for a file.
func gated(folder string) string {
	return logging + fmt.Sprintf(`job( "a",proc() ; { let o = command( list[ string ]( "sh","-c","cd $0; echo ran >>count; until [ -e go -o ! -d $0 ]; do sleep 0.01; done",%q ) )
		note( $"{size( log )}" ) ; write.file( %q,"" ) ; while ~file.exists( %q ) do {} ; sleep( 0 ) ; note( "end" ) } )`, folder, folder+"/noted", folder+"/changed")
}

func awaitFile(t *testing.T, path, want string) {
	t.Helper()
	var got []byte
	if !clitest.Eventually(func() (ok bool) {
		var err error
		got, err = os.ReadFile(path)
		return err == nil && string(got) == want
	}) {
		t.Fatalf("%s has %q, want %q", path, got, want)
	}
}

func TestAJobRunsInOneWorker(t *testing.T) {
	onEachStore(t, func(t *testing.T, store string) {
		folder := t.TempDir()
		pvm(t, store, "-e", gated(folder))
		first := start(t, store, "work")
		awaitFile(t, folder+"/count", "ran\n")
		second := start(t, store, "work", "--drain")
		if refused := start(t, store, "resume", "a"); refused.Wait() == nil || !strings.Contains(refused.output.String(), "a worker is running it") {
			t.Errorf("resume wrote %q", &refused.output)
		}
		time.Sleep(300 * time.Millisecond)
		awaitFile(t, folder+"/count", "ran\n")

		// The second goes on with a dead worker's job, and after a conflict does not run the command a third time.
		first.kill()
		awaitFile(t, folder+"/count", "ran\nran\n")
		writeFile(t, folder+"/go", "")
		awaitFile(t, folder+"/noted", "")
		pvm(t, store, "-e", logging+`note( "other" )`)
		writeFile(t, folder+"/changed", "")
		must(t, second.Wait())
		awaitFile(t, folder+"/count", "ran\nran\n")
		if got := pvm(t, store, "-e", showLog); got != "other 1 end" {
			t.Errorf("the log is %q", got)
		}
	})
}

func TestASignalLetsAJobComeToItsNextWait(t *testing.T) {
	t.Parallel()
	store, folder := clitest.NewStore(t), t.TempDir()
	writeFile(t, folder+"/changed", "")
	pvm(t, store, "-e", gated(folder))
	worker := start(t, store, "work")
	awaitFile(t, folder+"/count", "ran\n")
	must(t, worker.Process.Signal(syscall.SIGTERM))
	time.Sleep(300 * time.Millisecond)
	writeFile(t, folder+"/go", "")
	if worker.Wait(); worker.ProcessState.Sys().(syscall.WaitStatus).Signal() != syscall.SIGTERM || pvm(t, store, "-e", showLog) != "0" {
		t.Errorf("it ended as %v, with the log %q:\n%s", worker.ProcessState, pvm(t, store, "-e", showLog), &worker.output)
	}
	awaitStates(t, store, "a:waiting")
}

func TestBusyJobsGiveWayAndCanBeKilled(t *testing.T) {
	t.Parallel()
	store := clitest.NewStore(t)
	pvm(t, store, "-e", `job( "a",proc() ; while true do sleep( 0 ) ) ; job( "b",proc() ; while true do commit() ) ; job( "c",proc() ; print "c has run" )`)
	worker := start(t, store, "work", "--drain", "--jobs", "2")
	worker.output.await(t, "c has run")
	for i := range 20 {
		pvm(t, store, "-e", fmt.Sprintf(`job( "more%d",proc() ; {} )`, i))
	}
	pvm(t, store, "kill", "a")
	pvm(t, store, "kill", "b")
	must(t, worker.Wait())
}

func TestAServerWorks(t *testing.T) {
	t.Parallel()
	store := clitest.NewStore(t)
	s := serve(t, store, `serve.limit( "turn",0.2 ) ; route( "/",proc( request r -> response ) ; reply( job.state( "loop" ) ) )`)
	s.expect("GET /", "", 200, "none")
	if _, err := os.Stat(store); err == nil {
		t.Error("a server that keeps nothing has made a store")
	}
	pvm(t, store, "-e", `job( "loop",proc() ; while true do {} ) ; job( "next",proc() ; print "next has run" )`)
	s.output.await(t, `(?s)"loop" has failed: .*stopped and rolled back.*next has run`)
	s.expect("GET /", "", 200, "failed")
}

func TestARestoreUnderAWorker(t *testing.T) {
	t.Parallel()
	store := clitest.NewStore(t)
	pvm(t, store, "-e", `persistent n := 0 ; persistent stop := false
		procedure count ; { let mine := 0 ; while ~stop do { assert( n = mine,"torn" ) ; mine := mine + 1 ; n := mine ; sleep( 0 ) } }
		job( "a",count )`)
	worker := start(t, store, "work", "--drain")
	awaitStates(t, store, "a:running")
	pvm(t, store, "store", "snapshot", "early")
	for range 5 {
		pvm(t, store, "-e", `job( "later",proc() ; while true do sleep( 0 ) )`)
		awaitStates(t, store, "a:running later:running")
		pvm(t, store, "store", "restore", "early")
		awaitStates(t, store, "a:running")
	}
	pvm(t, store, "-e", `persistent stop := false ; transact( proc() ; stop := true )`)
	if must(t, worker.Wait()); worker.output.String() != "" {
		t.Error(&worker.output)
	}
}
