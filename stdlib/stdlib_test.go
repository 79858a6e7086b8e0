package stdlib_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/stdlib"
)

// TestPrograms runs the programs in testdata, which check themselves with the
// procedures of expect.psa.
func TestPrograms(t *testing.T) {
	paths, _ := filepath.Glob("testdata/*_test.psa")
	if len(paths) == 0 {
		t.Fatal("there are no programs")
	}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, c := range []engine.Config{{}, {Stress: true, Unfused: true}} {
			folder := t.TempDir()
			c.Store = filepath.Join(folder, "test.store")
			c.Host = stdlib.Host{Files: true, Commands: true, Options: []string{"pvm", path, folder}, Environment: []string{"A=1", "B=x=y"}}
			if got := enginetest.RunFile(t.Context(), c, path, text); got.Err != nil || got.Output != "" {
				t.Errorf("%s wrote %q, error: %v", path, got.Output, got.Err)
			}
		}
	}
}

func TestEveryNameIsDescribedAndBinds(t *testing.T) {
	for _, s := range stdlib.Standards() {
		if !strings.HasSuffix(s.Help, ".") {
			t.Errorf("%s has no help sentence", s.Name)
		}
		for _, signature := range s.Signatures {
			concrete := strings.NewReplacer("T", "string", "V", "*string", "K", "int").Replace(string(signature))
			enginetest.Expect(t, engine.Config{}, "procedure takes( "+concrete+" f ) ; {}\ntakes( "+s.Name+" )", "")
		}
	}
}

func TestFilesNeedPermission(t *testing.T) {
	enginetest.Expect(t, engine.Config{}, `try { let f = open( "stdlib_test.go",0 ) } catch e do write e( error.fault )`, "io")
}
