package terminal

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/creack/pty"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/clitest"
)

// A terminal is a REPL on a pseudo-terminal.
type terminal struct {
	*testing.T
	command *exec.Cmd
	tty     *os.File

	mutex  sync.Mutex
	screen []byte
	seen   int // how much of the screen expect has passed
}

func startTerminal(t *testing.T, command *exec.Cmd) *terminal {
	tty, err := pty.StartWithSize(command, &pty.Winsize{Rows: 24, Cols: 100})
	if err != nil {
		t.Fatal(err)
	}
	term := &terminal{T: t, command: command, tty: tty}
	t.Cleanup(func() {
		command.Process.Kill()
		command.Wait()
		tty.Close()
	})
	go func() {
		for buffer := make([]byte, 4096); ; {
			n, err := tty.Read(buffer)
			term.mutex.Lock()
			term.screen = append(term.screen, buffer[:n]...)
			term.mutex.Unlock()
			if err != nil {
				return
			}
		}
	}()
	term.expect(":help", "> ")
	return term
}

func (t *terminal) shown() string {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return string(t.screen)
}

// expect waits for each text to appear in turn.
func (t *terminal) expect(texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !clitest.Eventually(func() bool { return strings.Contains(t.shown()[t.seen:], text) }) {
			t.Fatalf("%q did not appear in %q", text, t.shown()[t.seen:])
		}
		t.seen += strings.Index(t.shown()[t.seen:], text) + len(text)
	}
}

// press sends keys, and waits for the texts.
func (t *terminal) press(keys string, texts ...string) {
	t.Helper()
	if _, err := t.tty.WriteString(keys); err != nil {
		t.Fatal(err)
	}
	t.expect(texts...)
}

// enter sends keys and Enter, and waits for a text and the next prompt.
func (t *terminal) enter(keys, text string) {
	t.Helper()
	t.press(keys+"\r", text, "\x1b[?2004h", "> ")
}

func (t *terminal) leave() {
	t.Helper()
	t.press("\x04")
	if err := t.command.Wait(); err != nil {
		t.Errorf("%v, after %q", err, t.shown())
	}
}

func TestTerminalEditing(t *testing.T) {
	dir := t.TempDir()
	term := startTerminal(t, clitest.In(dir))
	term.enter("structure planet( real diameter ) ; let mercury = planet( 4879 )", "planet( 4879.0 ) : pntr")
	term.enter("merc\t( diam\t )", "4879.0 : real")
	term.enter(":he\t cardin\t", "The number of entries")
	term.press("let half = (\r", "\n", ". ")
	term.press("oops\x03", "^C", "> ")
	term.press("6 *\r", "\n", ". ")
	term.enter("7", "42 : int")
	term.leave()
	if strings.Contains(term.shown(), "\x1b[0m") {
		t.Error("there is colour in spite of NO_COLOR")
	}
	if info, err := os.Stat(filepath.Join(dir, "state/pvm/history")); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the history is %v, %v", info, err)
	}

	// The next day, both lines come back as one entry, which can be edited.
	command := clitest.In(dir)
	command.Env = append(command.Env, "NO_COLOR=")
	term = startTerminal(t, command)
	term.press("\x1b[A", "\x1b[33m6\x1b[0m *↵\x1b[33m7")
	term.enter("0", "420 : \x1b[36mint")
	term.enter("merc\t", "planet( 4879.0 )")
	term.leave()
}

func TestTerminalPaste(t *testing.T) {
	dir := t.TempDir()
	term := startTerminal(t, clitest.In(dir, "--no-store"))
	const text = "let\ts = \"a\tb\"\rif s = \"\" then 1\r\telse 2\rlet i := 0\rrepeat i := i + 1 while i < 3\rdo write i * 111\r"
	for _, paste := range []string{"\x1b[200~" + text + "\x1b[201~", text} {
		term.press(paste, `s = "a'tb"`, "2 : int", "111222", "\x1b[?2004h", "> ")
	}
	term.press("\x1b[200~1 +\r2\x1b[201~", ". 2")
	term.enter("0", "21 : int")
	term.leave()
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("--no-store left %v", left)
	}
}

func TestTerminalInterrupt(t *testing.T) {
	term := startTerminal(t, clitest.In(t.TempDir()))
	term.enter("let n := 1", "n := 1 : int")
	for _, wait := range []string{"while true do {}", "sleep( 1000 )", "n := readi()", "try n := readi() catch e do {}"} {
		term.press("n := 2 ; write 500 + 55 ; "+wait+"\r", "555")
		term.press("\x03", "interrupted", "> ")
		term.enter("n", "1 : int")
	}
	term.press("write 500 + 55 ; readi()\r", "555")
	term.enter("12", "12 : int")
	term.press("write 500 + 55 ; eof()\r", "555")
	term.press("\x04", "true : bool", "> ")
	term.press("write 500 + 55 ; read.a.line()\r", "555")
	term.enter("fresh", `"fresh" : string`)
	term.leave()
}

func pipeInto(t *testing.T, command *exec.Cmd, input string) (output string, took time.Duration) {
	t.Helper()
	command.Stdin = strings.NewReader(input)
	started := time.Now()
	printed, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %.500s", err, printed)
	}
	return string(printed), time.Since(started)
}

// Looking at each line afresh would take minutes for these.
func TestLongPipedEntries(t *testing.T) {
	t.Parallel()
	const lines = 20_000
	for _, entry := range []string{
		"{ let n := 0\n" + strings.Repeat("n := n + 1\n", lines) + "n }\n",
		strings.Repeat("1 +\n", lines) + "0\n",
		"case 1 of\n" + strings.Repeat("0 : 0\n", lines) + "default : 20000\n",
	} {
		if output, took := pipeInto(t, clitest.In(t.TempDir()), entry); output != "20000 : int\n" || took > 15*time.Second {
			t.Errorf("%.20q gave %.200q in %v", entry, output, took)
		}
	}
}

func TestLargeWorkspaceIsReadOnDemand(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	var declarations strings.Builder
	for i := range 5000 {
		fmt.Fprintf(&declarations, "structure s%d( int f%[1]d ) ; let v%[1]d := s%[1]d( %[1]d ) ; ", i)
	}
	pipeInto(t, clitest.In(dir), declarations.String())
	if output, _ := pipeInto(t, clitest.In(dir, "--stats", "stats"), "v4321( f4321 )"); output != "4321 : int\n" {
		t.Errorf("got %q", output)
	}
	var stats engine.Stats
	if err := json.Unmarshal(clitest.Read(t, filepath.Join(dir, "stats")), &stats); err != nil || stats.ObjectsFaulted > 50 {
		t.Errorf("%d objects were faulted in; error: %v", stats.ObjectsFaulted, err)
	}
}

func TestTerminalsShareAWorkspace(t *testing.T) {
	dir := t.TempDir()
	a, b := startTerminal(t, clitest.In(dir)), startTerminal(t, clitest.In(dir))
	a.enter("let n := 1 ; let db = root()", "<table of 0>")
	b.enter("n := n + 1 ; let twice = 2 * n", "twice = 4 : int")
	a.enter("twi\t + n", "6 : int")
	pipeInto(t, clitest.In(dir, "-e", `s.enter( "k",open.database( "main","","write" ),int.box( 7 ) ) ; commit()`), "")
	b.enter("db", `"k" -> int.box( 7 )`)

	a.press("n := n + 100 ; write 500 + 55 ; let lost = readi()\r", "555")
	b.enter("n := n + 1 ; n", "3 : int")
	a.enter("0", "it was rolled back")
	a.enter("n", "3 : int")
	b.enter("lost", "not declared")
	a.leave()
	b.leave()
}
