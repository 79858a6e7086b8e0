package manual

import (
	"bufio"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/pgtest"
)

// What pages show, in place of what a test has.
const (
	shownPort     = "8080"                           // a free port on loopback
	shownDatabase = "postgres://127.0.0.1:5433/shop" // an empty database on a server of the test's own
	shownFolder   = "/data"                          // the folder in which the commands run
	shownCheckout = "../pvm"                         // this repository
)

var (
	prompt    = regexp.MustCompile(`(?m)^\$ `)
	listening = regexp.MustCompile(`http://127\.0\.0\.1:(\d+)`)
	varying   = regexp.MustCompile(`\d{4}-\d\d-\d\d \d\d:\d\d:\d\d|#\d{6,}`) // times, and objects' keys
)

// A shell follows transcripts in one folder. In a transcript, "$ " starts a command, and the
// prompts "> " and ". " mark its input. The other lines are its output, in which times and keys may differ.
//
// A command that ends in & is left running once it has written the lines that are shown, so
// nothing waits by the clock. One may run at a time, and "kill $!" waits for its end.
type shell struct {
	t          *testing.T
	dir        string
	exports    string    // the export commands so far, which precede each other command
	background *exec.Cmd // or nil
	port       string    // that the background command serves on, or ""
	database   string    // the URL, once a command has needed it
}

func newShell(t *testing.T) *shell {
	sh := &shell{t: t, dir: t.TempDir(), exports: "export no_proxy='*' GOWORK= GOFLAGS=\n"}
	t.Cleanup(func() { sh.kill(syscall.SIGKILL) })
	return sh
}

func (sh *shell) must(err error) {
	sh.t.Helper()
	if err != nil {
		sh.t.Fatal(err)
	}
}

func (sh *shell) save(name, text string) {
	text = strings.ReplaceAll(text, `serve( "`+shownPort+`" )`, `serve( "0" )`)
	sh.must(os.WriteFile(filepath.Join(sh.dir, name), []byte(text), 0o600))
}

func (sh *shell) follow(transcript string) {
	for _, step := range prompt.Split(transcript, -1)[1:] {
		line, rest, _ := strings.Cut(step, "\n")
		input, want := splitInput(rest)
		var got string
		switch {
		case line == "kill $!":
			sh.kill(syscall.SIGTERM)
		case line == "kill -9 $!":
			sh.kill(syscall.SIGKILL)
		case strings.HasPrefix(line, "export "):
			sh.exports += line + "\n"
		case strings.HasSuffix(line, " &"):
			got = sh.start(strings.TrimSuffix(line, " &"), strings.Count(want, "\n"))
		default:
			got = sh.run(line, input, strings.Contains(want, "^\n"))
		}
		if diff := cmp.Diff(varying.ReplaceAllString(want, "…"), varying.ReplaceAllString(sh.shown(got), "…")); diff != "" {
			sh.t.Errorf("%s wrote\n%s(-shown +got):\n%s", line, got, diff)
		}
	}
}

func splitInput(lines string) (input, output string) {
	for line := range strings.Lines(lines) {
		if strings.HasPrefix(line, "> ") || strings.HasPrefix(line, ". ") {
			input += line[2:]
		} else {
			output += line
		}
	}
	return input, output
}

// run returns a command's output. The command may fail only if the page shows an error in a program.
func (sh *shell) run(line, input string, mayFail bool) string {
	command := sh.command(line)
	command.Stdin = strings.NewReader(input)
	output, err := command.CombinedOutput()
	if err != nil && !mayFail {
		sh.t.Errorf("%s: %v", line, err)
	}
	if strings.HasPrefix(line, "curl ") && len(output) > 0 && output[len(output)-1] != '\n' {
		output = append(output, '\n') // a page cannot show that a body lacks one
	}
	return string(output)
}

// start leaves a command running, and returns its first lines.
func (sh *shell) start(line string, lines int) (output string) {
	if sh.background != nil {
		sh.t.Fatalf("%s: the last command with & is still running", line)
	}
	r, w, err := os.Pipe()
	sh.must(err)
	defer w.Close()
	sh.t.Cleanup(func() { r.Close() })
	command := sh.command("exec " + line)
	command.Stdout, command.Stderr = w, w
	sh.must(command.Start())
	sh.background = command
	w.Close()
	sh.must(r.SetReadDeadline(time.Now().Add(time.Minute)))
	for reader := bufio.NewReader(r); lines > 0; lines-- {
		text, err := reader.ReadString('\n')
		if output += text; err != nil {
			sh.t.Fatalf("%s wrote %q, and then: %v", line, output, err)
		}
	}
	if match := listening.FindStringSubmatch(output); match != nil {
		sh.port = match[1]
	}
	return output
}

func (sh *shell) kill(signal syscall.Signal) {
	if sh.background != nil {
		sh.must(sh.background.Process.Signal(signal))
		_ = sh.background.Wait() // which reports the signal
		sh.background, sh.port = nil, ""
	}
}

func (sh *shell) command(line string) *exec.Cmd {
	if args, isCurl := strings.CutPrefix(line, "curl "); isCurl {
		if _, err := exec.LookPath("curl"); err != nil {
			sh.t.Skip("curl is not installed")
		} else if sh.port == "" || !strings.Contains(args, "localhost:"+shownPort) {
			sh.t.Fatalf("%s: the page has not started that server", line)
		}
		// As on a terminal, there is no progress meter.
		line = "curl -q -sS " + strings.ReplaceAll(args, "localhost:"+shownPort, "127.0.0.1:"+sh.port)
	}
	command := exec.Command("sh", "-c", sh.actual(sh.exports+line))
	command.Dir, command.Env = sh.dir, clitest.In(sh.dir).Env
	return command
}

// actual puts the test's own database and checkout in a command.
func (sh *shell) actual(line string) string {
	if sh.database == "" && strings.Contains(line, shownDatabase) {
		sh.database = pgtest.NewDatabases(sh.t, pgtest.Servers(sh.t, 1))[0]
	}
	checkout, err := filepath.Abs("../..")
	sh.must(err)
	return strings.NewReplacer(shownDatabase, "'"+sh.database+"'", " "+shownCheckout, " '"+checkout+"'").Replace(line)
}

// shown returns output as a reader of the page would have it.
func (sh *shell) shown(output string) string {
	output = strings.ReplaceAll(output, sh.dir, shownFolder)
	if sh.port != "" {
		output = strings.ReplaceAll(output, "127.0.0.1:"+sh.port, "127.0.0.1:"+shownPort)
	}
	if sh.database != "" {
		u, err := url.Parse(sh.database)
		sh.must(err)
		output = strings.ReplaceAll(output, "postgres://"+u.User.Username()+"@"+u.Host+u.Path, shownDatabase)
	}
	return output
}
