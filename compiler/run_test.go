package compiler_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
)

// The programs in testdata check their own results with assert.
func TestPrograms(t *testing.T) {
	paths, err := filepath.Glob("testdata/*")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no test data: %v", err)
	}
	for _, path := range paths {
		source, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		got := enginetest.RunFile(t.Context(), engine.Config{}, path, append(source, `write "done"`...))
		if got.Err != nil || got.Output != "done" {
			t.Errorf("%s wrote %q, and ended with: %v", path, got.Output, got.Err)
		}
	}
}
