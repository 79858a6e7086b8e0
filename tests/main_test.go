package tests

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// TestMain builds the two commands, and puts them first on the PATH.
func TestMain(m *testing.M) {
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
	if output, err := exec.Command("go", "build", "-o", folder, module+"/cmd/...").CombinedOutput(); err != nil {
		return fmt.Errorf("cannot build the commands: %w\n%s", err, output)
	}
	path := os.Getenv("PATH")
	defer os.Setenv("PATH", path)
	if err := os.Setenv("PATH", folder+string(filepath.ListSeparator)+path); err != nil {
		return err
	}
	run()
	return nil
}

// dependOnCommands looks at the commands' sources, which this package cannot import.
// A change to one then makes go test discard the results that it has cached.
func dependOnCommands(t *testing.T) {
	err := filepath.WalkDir("../cmd", func(path string, _ fs.DirEntry, err error) error {
		if err == nil {
			_, err = os.Stat(path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}
