// Package clitest gives tests the two commands, as a user has them.
package clitest

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"
)

// Main is a TestMain that builds the commands, and puts them first on the PATH.
func Main(m *testing.M) {
	// These tests spend most of their time waiting for processes. The command line may still say otherwise.
	_ = flag.Set("test.parallel", strconv.Itoa(2*runtime.GOMAXPROCS(0)))
	if err := withCommands(func() { m.Run() }); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func withCommands(run func()) error {
	folder, err := os.MkdirTemp("", "pvm-commands")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	for _, name := range []string{"pvm", "pcompile"} {
		// Unlike go build, go run keeps what it links, so the packages of tests share that work.
		build := exec.Command("go", "run", "-exec", `sh -c 'cp "$0" "$1"'`, "github.com/pvm/pvm/cmd/"+name, folder)
		if output, err := build.CombinedOutput(); err != nil {
			return fmt.Errorf("cannot build %s: %w\n%s", name, err, output)
		}
	}
	path := os.Getenv("PATH")
	defer os.Setenv("PATH", path)
	if err := os.Setenv("PATH", folder+string(filepath.ListSeparator)+path); err != nil {
		return err
	}
	run()
	return nil
}

// DependOnCommands looks at the commands' sources, which tests cannot import. A change
// to one then makes go test discard the results that it has cached.
func DependOnCommands(t *testing.T) {
	module, err := exec.Command("go", "env", "GOMOD").Output()
	if err == nil {
		err = filepath.WalkDir(filepath.Join(filepath.Dir(strings.TrimSpace(string(module))), "cmd"), func(path string, _ fs.DirEntry, err error) error {
			if err == nil {
				_, err = os.Stat(path)
			}
			return err
		})
	}
	if err != nil {
		t.Fatal(err)
	}
}

// Eventually reports whether something happens within a minute.
func Eventually(happened func() bool) bool {
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		if happened() {
			return true
		}
	}
	return false
}
