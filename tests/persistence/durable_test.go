package persistence

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/testkit/progen"
	"github.com/pvm/pvm/internal/testkit/soak"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/vm"
)

// durably starts a run called "job", or with no source resumes it.
func durably(ctx context.Context, t *testing.T, c engine.Config, source string) enginetest.Outcome {
	t.Helper()
	return enginetest.With(c, func(e *engine.Engine) error {
		if source == "" {
			return e.Resume(ctx, "job", 0)
		}
		program, err := engine.Compile("test.psa", []byte(source), engine.CompilerOptions(false, false, nil))
		if err != nil {
			t.Fatal(err)
		}
		return e.RunDurably(ctx, "job", 0, "test.psa", program)
	})
}

// steps commits from many kinds of place, and each step adds to a log in the
// store. Its objects pass from the stack into the database and back.
const steps = `structure entry( string text ; pntr before )
	let db = create.database( "log","" )
	let count := 0 ; let spare := entry( "spare",entry( "older",nil ) )
	procedure step( string text )
	begin
	   count := count + 1
	   s.enter( "log",db,entry( text ++ iformat( count ),s.lookup( "log",db ) ) )
	   commit()
	end
	procedure down( int n -> int ) ; if n = 0 then { step( "deep" ) ; 0 } else n + down( n - 1 )
	step( "start" )
	let sum = 1000 + down( 20 )
	try { step( "try" ) ; raise spare } catch e do step( e( text ) )
	let v = @1 of int[ 3,1,2 ]
	sort( v,proc( int a,b -> bool ) ; { step( "sort" ) ; a < b } )
	let t = table() ; for i = 1 to 2 do i.enter( i,t,t )
	let calls = i.scan( t,proc( int k ; pntr p -> bool ) ; { step( "scan" ) ; true } )
	transact( proc() ; { step( "in" ) ; s.enter( "spare",db,spare ) } )
	s.enter( "pending",db,int.box( 5 ) ) ; spare( before,text ) := "changed" ; checkpoint()
	step( s.lookup( "spare",db )( before,text ) ++ iformat( s.lookup( "pending",db )( int.value ) ) )
	spare( text ) := "undone" ; v( 1 ) := 9 ; rollback()
	step( spare( text ) ++ iformat( sum + v( 1 ) + calls ) ++ ( if s.lookup( "spare",db ) = spare then "same" else "copy" ) )`

const (
	readLog = `structure entry( string text ; pntr before )
		procedure show( pntr e ) ; if e ~= nil do { show( e( before ) ) ; write e( text )," " }
		show( s.lookup( "log",open.database( "log","","read" ) ) )`
	wholeLog = "start1 deep2 try3 spare4 sort5 sort6 sort7 scan8 scan9 in10 changed511 spare1221same12 "
)

func TestDurableRunsBehaveAsOthers(t *testing.T) {
	t.Parallel()
	story(t, "", steps, "", readLog, wholeLog)
	for _, stress := range []bool{false, true} {
		c := newStore(t)
		c.Stress = stress
		if got := durably(t.Context(), t, c, steps); got.Err != nil {
			t.Fatal(got.Err)
		}
		enginetest.Expect(t, c, readLog, wholeLog)
		clitest.Run(t, c.Store, clitest.Ample, "store", "check")
	}
}

func TestPowerCutsInADurableRun(t *testing.T) {
	t.Parallel()
	resumed := 0
	powerCuts(t, func(c engine.Config) {
		if got := durably(t.Context(), t, c, steps); got.Err != nil {
			t.Fatal(got.Err)
		}
	}, func(survivor *block.Simulator) {
		requireSound(t, onDisk(t, survivor).Opened.(*pstore.File))
		c := onDisk(t, survivor)
		c.Stress = resumed%8 == 0
		got := durably(t.Context(), t, c, "")
		log := enginetest.Run(onDisk(t, survivor), readLog)
		switch {
		case got.Err == nil && log.Output == wholeLog:
			resumed++
		case got.Code() == fault.NoDatabase && (log.Output == wholeLog || log.Code() == fault.Class):
			// The run had finished, or had not begun.
		default:
			t.Fatalf("resuming gave %v, and the log is %q", got.Err, log.Output)
		}
	})
	if resumed < 30 {
		t.Errorf("only %d runs were resumed", resumed)
	}
}

// TestStoppingAnywhere stops generated programs again and again, and resumes each
// time in a new engine. Together the pieces must write what the whole does.
func TestStoppingAnywhere(t *testing.T) {
	t.Parallel()
	stops, seeds := 0, soak.Pick[uint64](3, 12)
	for seed := range seeds {
		source, c, output := progen.Program(seed), newStore(t), ""
		want := enginetest.Run(engine.Config{}, source)
		random := rand.New(rand.NewPCG(seed, 7))
		for piece := source; ; piece = "" {
			ctx, cancel := context.WithCancel(t.Context())
			writes := random.IntN(len(want.Output)/20+1) + 1
			c.Unbuffered, c.Stdout = true, writerFunc(func(p []byte) (int, error) {
				if output += string(p); writes == 1 {
					cancel()
					time.Sleep(time.Millisecond) // for the machine to hear of it
				}
				writes--
				return len(p), nil
			})
			c.JIT = enginetest.JIT(random.Int()) // what one kind of code saves, another resumes
			got := durably(ctx, t, c, piece)
			cancel()
			if got.Err == nil || got.Err == vm.Exit(0) {
				break
			} else if stops++; !errors.Is(got.Err, context.Canceled) {
				t.Fatalf("seed %d: %v", seed, got.Err)
			}
		}
		if diff := cmp.Diff(want.Output, output); diff != "" {
			t.Fatalf("seed %d (-whole +pieces):\n%s", seed, diff)
		}
	}
	if 2*stops < 5*int(seeds) {
		t.Errorf("there were only %d stops", stops)
	}
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

// stopAtInput runs a durable program until it first reads.
func stopAtInput(t *testing.T, c engine.Config, source string) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	c.Stdin = readerFunc(func([]byte) (int, error) { cancel(); return 0, io.ErrClosedPipe })
	if got := durably(ctx, t, c, source); !errors.Is(got.Err, context.Canceled) {
		t.Fatal(got.Err)
	}
}

func TestSavedChangesAreNotPublished(t *testing.T) {
	t.Parallel()
	const job = boxes + `a()( int.value ) := b()( int.value ) + 10 ; let line = read.a.line
		write a()( int.value ),outcome( commit() )`
	for other, want := range map[string]string{
		`s.enter( "z",create.database( "z","" ),nil )`: "11ok 11",
		`b()( int.value ) := 2`:                        "11conflict 1",
		`a()( int.value ) := 2`:                        "11conflict 2",
	} {
		c := newStore(t)
		enginetest.Expect(t, c, twoBoxes+" ; commit()", "")
		stopAtInput(t, c, job)
		stopAtInput(t, c, "")
		enginetest.Expect(t, c, boxes+"write a()( int.value ) ; "+other+" ; commit()", "1")
		clitest.Run(t, c.Store, clitest.Ample, "store", "gc")
		stopAtInput(t, c, "")
		got := durably(t.Context(), t, c, "")
		if got.Output += enginetest.Run(c, boxes+"write a()( int.value )").Output; got.Err != nil || got.Output != want {
			t.Errorf("after %s: got %q, error: %v; want %q", other, got.Output, got.Err, want)
		}
	}
}

func TestSavingATransactionLargerThanTheHeap(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	c.Heap = 1 << 20
	enginetest.Expect(t, c, rows+"fill( 20000 ) ; commit()", "")
	stopAtInput(t, c, rows+"raise.all ; checkpoint() ; raise.all ; let line = read.a.line ; raise.all ; commit()")
	clitest.Run(t, c.Store, clitest.Ample, "store", "gc")
	enginetest.Expect(t, c, rows+"report", "20000+0 ")
	if got := durably(t.Context(), t, c, ""); got.Err != nil {
		t.Fatal(got.Err)
	}
	enginetest.Expect(t, c, rows+"report", "20000+60000 ")
	clitest.Run(t, c.Store, clitest.Ample, "store", "check")
}

func TestSavingCostsWhatChanged(t *testing.T) {
	t.Parallel()
	written := func(commits int) int64 {
		got := durably(t.Context(), t, newStore(t), fmt.Sprintf(`let b = int.box( 0 ) ; s.enter( "b",root(),b )
			procedure down( int n ) ; if n > 0 then down( n - 1 ) else for i = 1 to %d do { b( int.value ) := i ; commit() }
			down( 5000 )`, commits))
		if got.Err != nil {
			t.Fatal(got.Err)
		}
		return got.Stats.ObjectsWritten
	}
	// The box, the top frame and the run's state.
	if each := (written(110) - written(10)) / 100; each != 3 {
		t.Errorf("each commit under a deep stack writes %d objects", each)
	}
}

func TestKilledDurableRun(t *testing.T) {
	t.Parallel()
	c, random := newStore(t), rand.New(rand.NewPCG(8, 9))
	source := filepath.Join(t.TempDir(), "job.psa")
	steps := soak.Pick(400, 1500)
	err := os.WriteFile(source, fmt.Appendf(nil, `let total = int.box( 0 ) ; s.enter( "total",root(),total )
		for i = 1 to %d do { transact( proc() ; total( int.value ) := total( int.value ) + i ) ; sleep( 0.0001 ) }
		write "done'n"`, steps), 0o666)
	if err != nil {
		t.Fatal(err)
	}
	kills := 0
	for args := []string{"run", "--durable", "job", source}; ; kills++ {
		life := time.Duration(random.Int64N(int64(80*time.Millisecond))) * time.Duration(1+kills/40)
		output := clitest.Run(t, c.Store, life, args...)
		if strings.Contains(clitest.Run(t, c.Store, clitest.Ample, "ps"), "job  ") {
			os.Remove(source)
			args = []string{"resume", "--checkpoint-every", "3ms", "job"}
		} else if output != "" || args[0] == "resume" || t.Failed() {
			break
		}
	}
	if enginetest.Expect(t, c, `write s.lookup( "total",root() )( int.value )`, fmt.Sprint(steps*(steps+1)/2)); kills < 3 {
		t.Errorf("the run was killed only %d times", kills)
	}
}

// Creating and dropping take effect at once, but a resumed run must find the
// directory as it was until it has repeated them.
func TestResumedRunFindsTheDirectoryAsItWas(t *testing.T) {
	t.Parallel()
	const (
		prelude = "procedure outcome( pntr p -> string ) ; if p is error.record then p( error.fault ) ++ \" \" else \"ok \"\n"
		old     = `s.enter( "old",create.database( "x","" ),root() ) ; commit()`
		show    = `let x = open.database( "x","","read" ) ; write cardinality( x ),s.lookup( "new",x ) = x,cardinality( root() )`
	)
	for _, c := range []struct{ setup, program, want string }{
		{"", `write outcome( drop.database( "x","" ) )`, "no.database "},
		{"", `write outcome( open.database( "x","","write" ) ),upb( databases() )`, "no.database 0"},
		{"", `write outcome( drop.database( "main","" ) ),cardinality( root() )`, "no.database 0"},
		{old, `write outcome( create.database( "x","" ) ),cardinality( open.database( "x","","read" ) ) ; drop.database( "x","" )`, "exists 1"},
		{old, `s.enter( "gone",root(),root() ) ; drop.database( "main","" ) ; write upb( databases() ) ; drop.database( "x","" )`, "1"},
	} {
		config := newStore(t)
		enginetest.Expect(t, config, c.setup, "")
		first := durably(t.Context(), t, config, prelude+c.program+`
			let x = create.database( "x","" ) ; s.enter( "new",x,x ) ; let n = readi ; commit()`)
		resumed := config
		resumed.Stdin = strings.NewReader("1")
		if again := durably(t.Context(), t, resumed, ""); first.Err == nil || again.Err != nil || first.Output != c.want || again.Output != c.want {
			t.Errorf("%s\nwrote %q (%v) and then %q (%v), want %q", c.program, first.Output, first.Err, again.Output, again.Err, c.want)
		}
		if got := enginetest.Run(config, show); got.Output != "1true0" {
			t.Errorf("%s\nleft %q, error: %v", c.program, got.Output, got.Err)
		}
	}
}

func TestResumedRunCreatesAgainWhatAnotherHasDropped(t *testing.T) {
	t.Parallel()
	for _, create := range []string{`create.database( "main","" )`, "root()"} {
		c := newStore(t)
		stopAtInput(t, c, "let go = readi\nlet db = "+create+` ; let n = readi ; s.enter( "n",db,int.box( n ) ) ; commit()`)
		resume := func(input string) error {
			resumed := c
			resumed.Stdin = strings.NewReader(input)
			return durably(t.Context(), t, resumed, "").Err
		}
		for range 2 {
			if resume("1") == nil {
				t.Fatal("the run did not stop after creating the database")
			}
			enginetest.Expect(t, c, `drop.database( "main","" )`, "")
		}
		if err := resume("1 7"); err != nil {
			t.Fatal(err)
		}
		enginetest.Expect(t, c, `write s.lookup( "n",root() )( int.value )`, "7")
	}
}
