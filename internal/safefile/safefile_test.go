package safefile

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expect(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); string(got) != want {
		t.Errorf("%s holds %q, %v; want %q", path, got, err, want)
	}
}

func TestLinksAndModesAreKept(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.Symlink("file", "link"))
	must(t, Write(t.Context(), "link", []byte("made")))
	expect(t, "file", "made")
	must(t, os.Chmod("file", 0o751))
	must(t, Write(t.Context(), "link", []byte("replaced")))
	expect(t, "file", "replaced")
	if info, err := os.Stat("file"); err != nil || info.Mode() != 0o751 {
		t.Errorf("the mode was not kept: %v, %v", info, err)
	}
	must(t, os.Link("file", "twin"))
	must(t, Write(t.Context(), "file", []byte("both")))
	expect(t, "twin", "both")
}

func TestAPipeStaysAPipe(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, syscall.Mkfifo("pipe", 0o600))
	done := make(chan error)
	go func() { done <- Write(t.Context(), "pipe", []byte("through")) }()
	expect(t, "pipe", "through")
	must(t, <-done)
	if info, err := os.Stat("pipe"); err != nil || info.Mode().IsRegular() {
		t.Errorf("the pipe was replaced: %v", err)
	}
}

func TestADescriptorKeepsItsPlace(t *testing.T) {
	t.Chdir(t.TempDir())
	file, err := os.Create("file")
	must(t, err)
	file.WriteString("a")
	must(t, Write(t.Context(), fmt.Sprint("/dev/fd/", file.Fd()), []byte("b")))
	file.WriteString("c")
	must(t, file.Close())
	expect(t, "file", "abc")
}

func TestAFailureLosesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, Write(t.Context(), "file", []byte("old")))
	var limit syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 1 << 20, Max: limit.Max}))
	err := Write(t.Context(), "file", []byte(strings.Repeat("x", 2<<20)))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit))
	expect(t, "file", "old")
	if entries, _ := os.ReadDir("."); err == nil || len(entries) != 1 {
		t.Errorf("got %v, and the folder holds %v", err, entries)
	}
}
