package persistence

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/testkit/pgtest"
	"github.com/pvm/pvm/pstore"
)

// onEachStore runs tests that take the location of a new store: in a file, and on
// PostgreSQL with so many servers.
func onEachStore(t *testing.T, servers int, tests map[string]func(t *testing.T, store string)) {
	suite := func(t *testing.T, location func(*testing.T) string) {
		for name, test := range tests {
			t.Run(name, func(t *testing.T) { t.Parallel(); test(t, location(t)) })
		}
	}
	t.Run("file", func(t *testing.T) { suite(t, func(t *testing.T) string { return newStore(t).Store }) })
	t.Run("postgres", func(t *testing.T) {
		started := pgtest.Servers(t, servers)
		suite(t, func(t *testing.T) string { return pgtest.Location(t, pgtest.NewDatabases(t, started)) })
	})
}

func TestParallelJobs(t *testing.T) {
	t.Parallel()
	tests := map[string]func(*testing.T, string){}
	for name, test := range map[string]func(jobs){
		"counting": jobs.counting, "counting in transact": jobs.countingInTransact, "turns": jobs.turns,
		"killed holder": jobs.killedHolder, "phases": jobs.phases, "surplus": jobs.surplus, "killed party": jobs.killedParty,
		"giving up": jobs.givingUp, "misuse": jobs.misuse, "snapshots": jobs.snapshots, "commit lock": jobs.commitLock,
		"repl": jobs.repl, "resumed lock": jobs.resumedLock, "resumed barrier": jobs.resumedBarrier,
	} {
		tests[name] = func(t *testing.T, store string) {
			enginetest.Expect(t, engine.Config{Store: store}, `s.enter( "p",root(),int.box( 0 ) ) ; s.enter( "q",root(),int.box( 0 ) ) ; commit()`, "")
			test(jobs{t, store})
		}
	}
	onEachStore(t, 1, tests)
}

// jobs is a test on a store with the boxes of jobPrelude.
type jobs struct {
	*testing.T
	store string
}

const jobPrelude = `let p = s.lookup( "p",root() ) ; let q = s.lookup( "q",root() )
	procedure say( string text ) ; { write text,"'n" ; flush( s.o ) }
	procedure pause ; { let line = read.a.line }
	procedure add( pntr box ) ; box( int.value ) := box( int.value ) + 1
	procedure attempt( proc() action ) ; try { action() ; say( "ok" ) } catch e do say( e( error.fault ) )
	`

// A job is a process of pvm, whose standard error goes with its output.
type job struct {
	t       *testing.T
	process *exec.Cmd
	input   io.WriteCloser
	output  *bufio.Reader
}

func (j jobs) command(args ...string) *job {
	ctx, cancel := context.WithTimeout(j.Context(), time.Minute)
	process := exec.CommandContext(ctx, "pvm", args...)
	process.Env = append(os.Environ(), "PVM_STORE="+j.store)
	input, err := process.StdinPipe()
	output, outputErr := process.StdoutPipe()
	process.Stderr = process.Stdout
	if err := errors.Join(err, outputErr, process.Start()); err != nil {
		j.Fatal(err)
	}
	j.Cleanup(func() { cancel(); _ = process.Wait() })
	return &job{j.T, process, input, bufio.NewReader(output)}
}

func (j jobs) start(source string, flags ...string) *job {
	return j.command(slices.Concat([]string{"run"}, flags, []string{"-e", jobPrelude + source})...)
}

// together runs so many processes, each with its number as me, which must all write the same.
func (j jobs) together(count int, source, want string) {
	j.Helper()
	var all []*job
	for i := range count {
		all = append(all, j.start(fmt.Sprintf("let me = %d\n%s", i+1, source), fmt.Sprint("--stress=", i == 0)))
	}
	for _, one := range all {
		one.ends(want)
	}
}

func (j *job) says(want string) *job {
	j.t.Helper()
	if got, err := j.output.ReadString('\n'); got != want+"\n" {
		j.t.Fatalf("the process wrote %q, and not %q; error: %v", got, want, err)
	}
	return j
}

func (j *job) tell(line string) *job {
	fmt.Fprintln(j.input, line)
	return j
}

func (j *job) ends(want string) {
	j.t.Helper()
	j.input.Close()
	got, _ := io.ReadAll(j.output)
	if err := j.process.Wait(); err != nil || strings.Join(strings.Fields(string(got)), " ") != want {
		j.t.Fatalf("the process ended with %q, and not %q; error: %v", got, want, err)
	}
}

// stop sends a signal, which must end the process.
func (j *job) stop(signal os.Signal) {
	j.t.Helper()
	if err := j.process.Process.Signal(signal); err != nil {
		j.t.Fatal(err)
	}
	if rest, _ := io.ReadAll(j.output); j.process.Wait() == nil || signal == os.Interrupt && !strings.Contains(string(rest), "interrupt") {
		j.t.Fatalf("after %v the process wrote %q, and ended with %v", signal, rest, j.process.ProcessState)
	}
}

// settle waits until so many flags stay raised: one for each holder of a lock, each
// process that is next in line for one, and each that waits at a barrier.
func (j jobs) settle(flags int) {
	j.Helper()
	store, err := engine.Location(j.store).Open(pstore.Options{})
	if err != nil {
		j.Fatal(err)
	}
	defer store.Close()
	var got, streak int
	if !clitest.Eventually(func() bool {
		if got, err = store.Raised(0, pstore.MaxFlag); got != flags {
			streak = 0
		}
		streak++
		return streak > 5
	}) {
		j.Fatalf("%d flags are raised, and not %d; error: %v", got, flags, err)
	}
}

func (j jobs) counting() {
	j.together(4, `barrier( "start",4 )
		for i = 1 to 25 do { lock( p ) ; add( p ) ; commit() ; unlock( p ) }
		barrier( "end",4 ) ; write p( int.value )`, "100")
}

func (j jobs) countingInTransact() {
	j.together(4, `barrier( "start",4 )
		for i = 1 to 10 do
		begin
		   transact( proc() ; { lock( p ) ; add( p ) } ) ; unlock( p )
		   transact( proc() ; { let seen = q( int.value ) ; lock( q ) ; q( int.value ) := seen + 1 ; unlock( q ) } )
		end
		barrier( "end",4 ) ; write p( int.value )," ",q( int.value )`, "40 40")
}

// turns has a holder lock again at once, which must let in the next in line.
func (j jobs) turns() {
	holder := j.start(`lock( p ) ; say( "held" ) ; pause ; unlock( p ) ; lock( p ) ; write p( int.value )`).says("held")
	waiter := j.start(`lock( q ) ; unlock( q ) ; say( "another is free" ) ; lock( p ) ; add( p ) ; commit()`).says("another is free")
	j.settle(2)
	holder.tell("").ends("1")
	waiter.ends("")
}

func (j jobs) killedHolder() {
	holder := j.start(`lock( p ) ; add( p ) ; commit() ; add( p ) ; say( "held" ) ; pause`).says("held")
	next := j.start(`lock( p ) ; say( "too soon" )`)
	j.settle(2)
	last := j.start(`say( "asking" ) ; lock( p ) ; write p( int.value )`).says("asking")
	next.stop(os.Kill)
	j.settle(2)
	holder.stop(os.Kill)
	last.ends("1")
}

// phases fails if a process is ever a round ahead, or misses a commit.
func (j jobs) phases() {
	j.together(4, `for round = 1 to 15 do
		begin
		   transact( proc() ; i.enter( me,root(),int.box( round ) ) )
		   barrier( "step",4 )
		   for other = 1 to 4 do assert( i.lookup( other,root() )( int.value ) = round,"out of step" )
		   barrier( "step",4 )
		end`, "")
}

// surplus brings seven processes to a barrier for three.
func (j jobs) surplus() {
	for range 7 {
		j.start(`barrier( "b",3 ) ; transact( proc() ; add( p ) )`)
	}
	passed := func(count string) func() bool {
		return func() bool {
			return enginetest.Run(engine.Config{Store: j.store}, jobPrelude+`write p( int.value )`).Output == count
		}
	}
	if !clitest.Eventually(passed("6")) {
		j.Fatal("six did not pass")
	}
	j.settle(1)
	if j.together(2, `barrier( "b",3 )`, ""); !clitest.Eventually(passed("7")) {
		j.Fatal("the seventh did not pass")
	}
}

func (j jobs) killedParty() {
	const party = `barrier( "b",3 ) ; write p( int.value )`
	first, doomed := j.start(party), j.start(party)
	j.settle(2)
	doomed.stop(os.Kill)
	j.settle(1)
	second := j.start(party)
	j.settle(2)
	j.start(`barrier( "other",1 ) ; for i = 1 to 2 do try barrier( "b",2 * i ) catch e do say( e( error.explain ) )`).
		says(`barrier "b" cannot be for 2 parties: another process is waiting there for 3`).
		says(`barrier "b" cannot be for 4 parties: another process is waiting there for 3`).ends("")
	for _, one := range []*job{j.start(`add( p ) ; commit() ; ` + party), first, second} {
		one.ends("1")
	}
}

func (j jobs) givingUp() {
	j.start(`lock( p ) ; say( "held" ) ; pause`).says("held")
	j.start(`attempt( proc() ; lock( p ) ) ; attempt( proc() ; unlock( p ) ) ; attempt( proc() ; barrier( "b",2 ) ) ; pause`, "--wait", "20ms").
		says("locked").says("argument").says("locked")
	j.settle(1)
	for _, wait := range []string{`lock( p )`, `barrier( "b",2 )`} {
		waiter := j.start(wait)
		j.settle(2)
		waiter.stop(os.Interrupt)
		j.settle(1)
	}
}

func (j jobs) misuse() {
	const source = `let new = int.box( 0 ) ; s.enter( "new",root(),new )
		attempt( proc() ; lock( new ) ) ; attempt( proc() ; lock( table() ) ) ; attempt( proc() ; lock( nil ) )
		attempt( proc() ; unlock( nil ) ) ; attempt( proc() ; unlock( new ) ) ; commit()
		attempt( proc() ; { lock( new ) ; lock( new ) ; rollback() ; unlock( new ) } ) ; attempt( proc() ; unlock( new ) )
		let own = int.box( 0 ) ; commit() ; attempt( proc() ; lock( own ) )
		attempt( proc() ; barrier( "",0 ) ) ; attempt( proc() ; barrier( "",2001 ) ) ; attempt( proc() ; barrier( "",1 ) )
		attempt( proc() ; barrier( "",2000 ) )`
	for _, flag := range []string{"--stress=false", "--stress", "--durable=job"} {
		j.start(source, flag, "--wait", "1ms").ends("argument argument nil nil argument ok argument argument argument argument ok locked")
	}
	migration := writeFile(j.T, "migration.psa", jobPrelude+`attempt( proc() ; lock( p ) ) ; attempt( proc() ; barrier( "",1 ) )`)
	j.command("migrate", migration).says("argument").says("argument")
}

func writeFile(t *testing.T, name, text string) (path string) {
	path = t.TempDir() + "/" + name
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// snapshots has another process add to p, and to a box that has not been read, just
// before each wait.
func (j jobs) snapshots() {
	const prelude = `procedure far( -> pntr ) ; s.lookup( "far",open.database( "far","","shared" ) )
		procedure sync ; { say( "now" ) ; pause ; WAIT }
		`
	c := engine.Config{Store: j.store}
	enginetest.Expect(j, c, `s.enter( "far",create.database( "far","" ),int.box( 0 ) ) ; commit()`, "")
	for _, wait := range []string{`lock( q ) ; unlock( q )`, `barrier( "b",1 )`} {
		for _, test := range []struct{ source, other, want string }{
			{`sync ; write p( int.value )`, "p", "1"},
			{`add( q ) ; sync ; write far()( int.value )," " ; attempt( proc() ; commit() )`, "far()", "1 ok"},
			{`add( q ) ; sync ; write p( int.value )," " ; attempt( proc() ; commit() )`, "p", "1 ok"},
			{`add( q ) ; let seen = p( int.value ) ; sync ; write p( int.value )," " ; attempt( proc() ; commit() )`, "p", "0 conflict"},
			{`let first := true
			transact( proc() ; { let seen = p( int.value ) ; if first do { first := false ; sync } ; write seen,p( int.value )," " ; add( q ) } )`, "p", "00 11"},
			{`let first := true
			transact( proc() ; { commit() ; if first do { first := false ; sync } ; write p( int.value )," " ; add( q ) } )`, "p", "1"},
			{`let first := true
			transact( proc() ; { commit() ; let seen = p( int.value ) ; if first do { first := false ; sync } ; write p( int.value )," " ; add( q ) } )`, "p", "0 1"},
		} {
			prelude := strings.Replace(prelude, "WAIT", wait, 1)
			enginetest.Expect(j, c, jobPrelude+prelude+`p( int.value ) := 0 ; far()( int.value ) := 0 ; commit()`, "")
			waiter := j.start(prelude + test.source).says("now")
			enginetest.Expect(j, c, jobPrelude+prelude+"add( "+test.other+" ) ; commit()", "")
			waiter.tell("").ends(test.want)
		}
	}
}

// commitLock waits in an attempt that has the commit lock, for a process that needs it.
func (j jobs) commitLock() {
	for _, wait := range []string{`lock( p )`, `barrier( "b",2 )`} {
		holder := j.start(`lock( p ) ; say( "held" ) ; pause ; add( q ) ; commit() ; say( "committed" ) ; pause ; unlock( p ) ; ` + wait).says("held")
		waiter := j.start(`let tries := 0
			transact( proc() ; { tries := tries + 1 ; if tries <= 5 do raise error.record( "","conflict","" ) ; say( "exclusive" ) ; ` + wait + ` } )`).says("exclusive")
		holder.tell("").says("committed").tell("")
		waiter.ends("")
		holder.ends("")
	}
}

func (j jobs) repl() {
	repl := j.command().tell(`{ lock( s.lookup( "p",root() ) ) ; write "held'n" }`).says("held")
	j.start(`lock( p )`).ends("")
	repl.ends("")
}

func (j jobs) resumedLock() {
	j.start(`lock( q ) ; lock( p ) ; commit() ; unlock( q ) ; add( p ) ; commit() ; say( "saved" ) ; pause
		add( p ) ; commit() ; unlock( p ) ; attempt( proc() ; unlock( q ) ) ; write p( int.value )`, "--durable", "job").says("saved").stop(os.Kill)
	j.awaitStopped()
	other := j.start(`lock( p ) ; say( "held" ) ; pause ; add( p ) ; commit()`).says("held")
	resumed := j.command("resume", "job")
	j.settle(2)
	other.tell("").ends("")
	resumed.says("saved").tell("").ends("argument 3")
}

func (j jobs) resumedBarrier() {
	run := j.start(`barrier( "b",2 ) ; say( "first" ) ; pause ; add( p ) ; barrier( "b",2 ) ; say( "second" ) ; pause ; commit() ; write p( int.value )`, "--durable", "job")
	j.settle(1)
	run.stop(os.Interrupt)
	j.awaitStopped()
	for _, round := range []string{"first", "second"} {
		if run = j.command("resume", "job"); round == "second" {
			run.says("first").tell("")
		}
		j.start(`barrier( "b",2 )`).ends("")
		run.says(round).stop(os.Kill)
		j.awaitStopped()
	}
	j.command("resume", "job").says("second").tell("").ends("1")
}

// awaitStopped waits for a server to notice that the saved run's process has gone.
func (j jobs) awaitStopped() {
	if !clitest.Eventually(func() bool { return strings.Contains(clitest.Run(j.T, j.store, clitest.Ample, "ps"), "stopped") }) {
		j.Fatal("the run is still running")
	}
}
