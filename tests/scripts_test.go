package tests

import (
	"flag"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/pvm/pvm/internal/testkit/clitest"
)

var update = flag.Bool("update", false, "rewrite the expected output in scripts, and the generated tables in docs")

func TestScripts(t *testing.T) {
	onFile := func(string) (bool, error) { return false, nil } // [postgres] is the only condition
	runScripts(t, testscript.Params{Dir: "scripts", UpdateScripts: *update, Condition: onFile}, func(*testscript.Env) {})
}

func runScripts(t *testing.T, p testscript.Params, setup func(*testscript.Env)) {
	examples, err := filepath.Abs("../examples")
	if err != nil {
		t.Fatal(err)
	}
	clitest.DependOnCommands(t)
	p.RequireUniqueNames = true
	p.Setup = func(env *testscript.Env) error {
		env.Setenv("EXAMPLES", examples)
		setup(env)
		return nil
	}
	p.Cmds = map[string]func(*testscript.TestScript, bool, []string){
		"pvm": program("pvm"), "pcompile": program("pcompile"),
		"status": statusCommand, "patch": patchCommand, "truncate": truncateCommand, "await": awaitCommand,
	}
	testscript.Run(t, p)
}

// program lets a script run a command as a shell would. In the background it needs exec.
func program(name string) func(*testscript.TestScript, bool, []string) {
	return func(ts *testscript.TestScript, mustFail bool, args []string) {
		if err := ts.Exec(name, args...); mustFail && err == nil {
			ts.Fatalf("%s succeeded", name)
		} else if !mustFail {
			ts.Check(err)
		}
	}
}

// statusCommand is: status N COMMAND [ARG...]. It runs a command that must exit
// with that status.
func statusCommand(ts *testscript.TestScript, _ bool, args []string) {
	got := 0
	if err := ts.Exec(args[1], args[2:]...); err != nil {
		exit, ok := err.(interface{ ExitCode() int })
		if !ok {
			ts.Fatalf("%v", err)
		}
		got = exit.ExitCode()
	}
	if got != number(ts, args[0]) {
		ts.Fatalf("the exit status is %d", got)
	}
}

// patchCommand is: patch FILE OFFSET MASK. It flips those bits of one byte.
func patchCommand(ts *testscript.TestScript, _ bool, args []string) {
	data := []byte(ts.ReadFile(args[0]))
	data[number(ts, args[1])] ^= byte(number(ts, args[2]))
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), data, 0o600))
}

// truncateCommand is: truncate FILE SIZE.
func truncateCommand(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(os.Truncate(ts.MkAbs(args[0]), int64(number(ts, args[1]))))
}

// awaitCommand is: await FILE. It waits for a background command to create it.
func awaitCommand(ts *testscript.TestScript, _ bool, args []string) {
	if !clitest.Eventually(func() bool { _, err := os.Stat(ts.MkAbs(args[0])); return err == nil }) {
		ts.Fatalf("%s did not appear", args[0])
	}
}

func number(ts *testscript.TestScript, text string) int {
	n, err := strconv.Atoi(text)
	ts.Check(err)
	return n
}

func TestEveryExampleIsRun(t *testing.T) {
	var scripts strings.Builder
	for _, path := range append(glob(t, "scripts/*.txtar"), glob(t, "service/*_test.go")...) {
		scripts.Write(read(t, path))
	}
	for _, path := range glob(t, "../examples/*.psa") {
		if !strings.Contains(strings.ToLower(scripts.String()), "examples/"+filepath.Base(path)) {
			t.Errorf("no script runs %s", path)
		}
	}
}
