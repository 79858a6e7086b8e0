package tests

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/pgtest"
	"github.com/pvm/pvm/internal/testkit/soak"
)

var update = flag.Bool("update", false, "rewrite the expected output in scripts, and the list of exported names")

func TestScripts(t *testing.T) {
	t.Parallel()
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
	for _, path := range append(clitest.Glob(t, "scripts/*.txtar"), clitest.Glob(t, "service/*_test.go")...) {
		scripts.Write(clitest.Read(t, path))
	}
	for _, path := range clitest.Glob(t, "../examples/*.psa") {
		if !strings.Contains(strings.ToLower(scripts.String()), "examples/"+filepath.Base(path)) {
			t.Errorf("no script runs %s", path)
		}
	}
}

func TestScriptsOnPostgreSQL(t *testing.T) {
	t.Parallel()
	servers := pgtest.Servers(t, 3)
	newStore := func(count int) string { return pgtest.Location(t, pgtest.NewDatabases(t, servers[:count])) }
	t.Run("unchanged scripts", func(t *testing.T) {
		p := testscript.Params{Condition: func(string) (bool, error) { return true, nil }} // [postgres] is the only one
		more := soak.Pick("", " collections-inspect document examples graphics keepers migrate paged show")
		for _, name := range strings.Fields("collections-evolve durable jobs tasks wait workspace" + more) {
			p.Files = append(p.Files, "scripts/"+name+".txtar")
		}
		runScripts(t, p, func(env *testscript.Env) { env.Setenv("PVM_STORE", newStore(3)) })
	})
	t.Run("commands", func(t *testing.T) {
		pgtest.Query(t, servers[0].URL("postgres"), "create role "+pgtest.Guarded+" login superuser password 'sesame'")
		runScripts(t, testscript.Params{Dir: "scripts/postgres", UpdateScripts: *update}, func(env *testscript.Env) {
			url := newStore(1)
			env.Setenv("ONE", strings.Replace(url, "pvm@", pgtest.Guarded+":sesame@", 1))
			env.Setenv("WRONG", strings.Replace(url, "pvm@", pgtest.Guarded+":opensesame@", 1))
			env.Setenv("KEYWORDS", fmt.Sprintf("host=127.0.0.1 port=%d user=%s password=sesame dbname=%s", servers[0].Port, pgtest.Guarded,
				pgtest.Query(t, newStore(1), "select current_database()")))
			env.Setenv("THREE", newStore(3))
		})
	})
}
