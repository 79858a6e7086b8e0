package clitest

import (
	"os"
	"path/filepath"
	"testing"
)

// Glob returns the files that match, of which there must be some.
func Glob(t testing.TB, pattern string) []string {
	t.Helper()
	paths, err := filepath.Glob(pattern)
	if err != nil || len(paths) == 0 {
		t.Fatalf("no files match %s (%v)", pattern, err)
	}
	return paths
}

// Read returns the contents of a file that must be readable.
func Read(t testing.TB, path string) []byte {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

// NewStore returns a path at which there is no store yet.
func NewStore(t testing.TB) string { return filepath.Join(t.TempDir(), "test.store") }
