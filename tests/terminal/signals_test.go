package terminal

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pvm/pvm/internal/testkit/clitest"
)

// A waiter is a process of pvm whose standard input and output are pipes that nobody
// serves. Its folder has the named pipes "lone", which nobody else has open, and "idle",
// which is open but not served either.
type waiter struct {
	*testing.T
	command *exec.Cmd
	errors  strings.Builder
}

// announce is what a waiter's program does before it waits.
const announce = `sleep( 0.05 ) ; close( create( "waiting",420 ) ) ; `

func startWaiter(t *testing.T, command *exec.Cmd) *waiter {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	idlePipe := func(name string) *os.File {
		must(syscall.Mkfifo(filepath.Join(command.Dir, name), 0o600))
		file, err := os.OpenFile(filepath.Join(command.Dir, name), os.O_RDWR, 0)
		must(err)
		t.Cleanup(func() { file.Close() })
		return file
	}
	must(syscall.Mkfifo(filepath.Join(command.Dir, "lone"), 0o600))
	idlePipe("idle")
	w := &waiter{T: t, command: command}
	if command.Stdin == nil {
		command.Stdin = idlePipe("in")
	}
	command.Stdout, command.Stderr = idlePipe("out"), &w.errors
	must(command.Start())
	t.Cleanup(func() { command.Process.Kill() })
	w.await("waiting")
	time.Sleep(100 * time.Millisecond)
	return w
}

func (w *waiter) await(file string) {
	w.Helper()
	if !clitest.Eventually(func() bool { _, err := os.Stat(filepath.Join(w.command.Dir, file)); return err == nil }) {
		w.Fatalf("%s did not appear", file)
	}
}

// endBy sends a signal, by which the process must die, and returns its standard error.
func (w *waiter) endBy(signal syscall.Signal) string {
	w.Helper()
	w.command.Process.Signal(signal)
	expectDeath(w.T, w.command, signal)
	return w.errors.String()
}

func expectDeath(t *testing.T, command *exec.Cmd, signal syscall.Signal) {
	t.Helper()
	defer time.AfterFunc(20*time.Second, func() { command.Process.Kill() }).Stop()
	command.Wait()
	if command.ProcessState.Sys().(syscall.WaitStatus).Signal() != signal {
		t.Errorf("after %q the process ended with %q", signal, command.ProcessState)
	}
}

func TestSignalEndsAnyWait(t *testing.T) {
	const much = `{ let s := "x" ; for i = 1 to 20 do s := s ++ s ; s }`
	signals := []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP}
	for i, wait := range []string{
		`sleep( 1000 )`, `while true do {}`, `barrier( "b",2 )`, `write read.a.line()`, `write ` + much,
		`let f = open( "lone",0 )`, `let f = open( "lone",1 )`, `let f = create( "lone",420 )`,
		`write read.a.line( open( "idle",0 ) )`, `output open( "idle",1 ),` + much,
		`write read.file( "lone" )`, `write read.file( "idle" )`, `let rows = csv.read( "idle" )`,
		`write.file( "lone","x" )`, `write.file( "idle",` + much + ` )`,
		`while true do try write read.file( "idle" ) catch e do {}`, `while true do try write ` + much + ` catch e do {}`,
	} {
		for j, mode := range []string{"--stress=false", "--durable=job"} {
			t.Run(fmt.Sprint(i, mode), func(t *testing.T) {
				t.Parallel()
				w := startWaiter(t, clitest.In(t.TempDir(), "run", mode, "-e", `let db = root() ; `+announce+wait))
				if said := w.endBy(signals[(i+j)%len(signals)]); said == "" || j == 1 && !strings.Contains(said, "pvm resume") {
					t.Errorf("%s: the process said %q", wait, said)
				}
			})
		}
	}
}

func TestRunStoppedInOpenResumes(t *testing.T) {
	dir := t.TempDir()
	startWaiter(t, clitest.In(dir, "run", "--durable=job", "-e", announce+`write read.a.line( open( "lone",0 ) )`)).endBy(syscall.SIGTERM)
	go os.WriteFile(filepath.Join(dir, "lone"), []byte("late\n"), 0)
	if output, _ := pipeInto(t, clitest.In(dir, "resume", "job"), ""); output != "late" {
		t.Errorf("the resumed run wrote %q", output)
	}
}

func TestSignalEndsPipedREPL(t *testing.T) {
	command := clitest.In(t.TempDir())
	command.Stdin = strings.NewReader(announce + "sleep( 1000 )\n" + `close( create( "next",420 ) )` + "\n")
	startWaiter(t, command).endBy(syscall.SIGINT)
	if _, err := os.Stat(filepath.Join(command.Dir, "next")); err == nil {
		t.Error("the next entry ran")
	}
}

func TestIgnoredSignalsStayIgnored(t *testing.T) {
	t.Parallel()
	const program = announce + `sleep( 0.5 ) ; close( create( "alive",420 ) ) ; sleep( 1000 )`
	for _, line := range []string{`pvm -e "$0"`, `pvm run --durable job -e "$0"`, `pvm <entries`} {
		command := inShell(t.TempDir(), `echo "$0" >entries ; trap "" INT HUP ; exec `+line, program)
		w := startWaiter(t, command)
		command.Process.Signal(syscall.SIGINT)
		command.Process.Signal(syscall.SIGHUP)
		w.await("alive")
		w.endBy(syscall.SIGTERM)
	}
}

// inShell is replIn for a script of sh.
func inShell(dir, script string, args ...string) *exec.Cmd {
	command := exec.Command("sh", append([]string{"-c", script}, args...)...)
	command.Dir, command.Env = dir, clitest.In(dir).Env
	return command
}
