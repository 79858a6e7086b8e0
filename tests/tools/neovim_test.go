// Package tools tests the formatter and the editors' support, on whole programs.
package tools

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/pvm/pvm/internal/testkit/clitest"
)

func TestMain(m *testing.M) { clitest.Main(m) }

func must(t testing.TB, err error) {
	if t.Helper(); err != nil {
		t.Fatal(err)
	}
}

func TestInNeovim(t *testing.T) {
	clitest.DependOnCommands(t)
	if _, err := exec.LookPath("nvim"); err != nil && os.Getenv("PVM_REQUIRE_NEOVIM") == "" {
		t.Skip("nvim is not on the PATH, so the language server is not tested with an editor")
	}
	// A space and an accent must survive being in a URI.
	dir := filepath.Join(t.TempDir(), "é b")
	must(t, os.CopyFS(dir, os.DirFS("testdata")))
	must(t, os.CopyFS(filepath.Join(dir, "vim"), os.DirFS("../../editors/vim")))
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	command := exec.CommandContext(ctx, "nvim", "--headless", "--clean", "-n", "--cmd", "set runtimepath^=vim", "main.psa", "-c", "luafile session.lua")
	command.Dir, command.Env = dir, append(os.Environ(), "XDG_CACHE_HOME="+dir, "XDG_STATE_HOME="+dir, "XDG_DATA_HOME="+dir)
	if output, err := command.CombinedOutput(); err != nil {
		t.Errorf("%v:\n%s", err, output)
	}
}
