package tests

import (
	"archive/zip"
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/testkit/pgtest"
	"github.com/pvm/pvm/stdlib"
)

// Each folder of golden has programs, and in files.zip what one release
// made of them: a store in a file, the same on two servers, and compiled
// programs. Once released, a folder never changes. What is new gets a new one.
var golden = flag.String("golden", "", "make files.zip in this new `folder` of golden")

func goldenFiles(t testing.TB, folder string) map[string][]byte {
	archive, err := zip.OpenReader(filepath.Join(folder, "files.zip"))
	if err != nil {
		t.Fatal(err)
	}
	defer archive.Close()
	files := map[string][]byte{}
	for _, file := range archive.File {
		if files[file.Name], err = fs.ReadFile(archive, file.Name); err != nil {
			t.Fatal(err)
		}
	}
	return files
}

func write(t testing.TB, name string, data []byte) (path string) {
	path = filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestGoldenFiles(t *testing.T) {
	if *golden != "" {
		makeGolden(t, *golden)
	}
	t.Setenv("GO", "on")
	for _, folder := range clitest.Glob(t, "golden/*") {
		files, want := goldenFiles(t, folder), string(clitest.Read(t, folder+"/read.out"))
		expect := func(t *testing.T, store, want string, args ...string) {
			t.Helper()
			if got := clitest.Run(t, store, clitest.Ample, args...); got != want {
				t.Errorf("pvm %s wrote:\n%swant:\n%s", strings.Join(args, " "), got, want)
			}
		}
		use := func(t *testing.T, store, reader string) {
			clitest.Run(t, store, clitest.Ample, "store", "check")
			expect(t, store, "3 15 argument\n", "resume", "job")
			expect(t, store, want, reader)
			repl := exec.Command("pvm", "--store", store)
			repl.Stdin = strings.NewReader("twice( answer )")
			if got, err := repl.CombinedOutput(); !strings.HasPrefix(string(got), "42 ") {
				t.Errorf("the workspace gave %q: %v", got, err)
			}
			clitest.Run(t, store, clitest.Ample, "store", "gc")
			clitest.Run(t, store, clitest.Ample, "store", "check")
		}
		t.Run(folder+"/file", func(t *testing.T) {
			store := write(t, "store", files["store"])
			expect(t, store, "Rex\n", "--at", "early", "-e", `structure pet( string name ) ; write s.lookup( "pet",root() )( name ),"'n"`)
			use(t, store, write(t, "read.pvo", files["read.pvo"]))
		})
		t.Run(folder+"/postgres", func(t *testing.T) {
			server := pgtest.Servers(t, 1)[0]
			urls := pgtest.NewDatabases(t, []*pgtest.Server{server, server})
			for i, url := range urls {
				pgtest.Query(t, url, string(files[fmt.Sprint(i+1, ".sql")]))
			}
			use(t, pgtest.Location(t, urls), folder+"/read.psa")
			// The first release refuses any version but its own.
			for _, url := range urls {
				if version := pgtest.Query(t, url, "select format from pvm.server"); version != "2" {
					t.Errorf("the schema has been left at version %s", version)
				}
			}
		})
		t.Run(folder+"/compiled", func(t *testing.T) {
			store := clitest.NewStore(t)
			clitest.Run(t, store, clitest.Ample, write(t, "build.pvo", files["build.pvo"]))
			clitest.Run(t, store, clitest.Ample, "migrate", write(t, "migrate.pvo", files["migrate.pvo"]))
			expect(t, store, want, folder+"/read.psa")
			for name, program := range files {
				if base, ok := strings.CutSuffix(name, ".pvo"); ok && strings.HasPrefix(name, "conformance/") {
					input, _ := os.ReadFile(base + ".stdin") // most have none
					got := enginetest.RunFile(t.Context(), engine.Config{Host: stdlib.Host{Stdin: bytes.NewReader(input)}}, name, program)
					if got.Output != string(clitest.Read(t, base+".out")) {
						t.Errorf("%s wrote %q, error: %v", name, got.Output, got.Err)
					}
				}
			}
		})
	}
}

func TestGoldenFilesHaveEveryInstruction(t *testing.T) {
	used := map[bytecode.Op]bool{}
	var note func(*bytecode.Proc)
	note = func(p *bytecode.Proc) {
		for _, instruction := range p.Code {
			used[instruction.Op] = true
		}
		for _, inner := range p.Procs {
			note(inner)
		}
	}
	for _, folder := range clitest.Glob(t, "golden/*") {
		for _, file := range goldenFiles(t, folder) {
			if program, err := bytecode.UnmarshalFile(file); err == nil {
				note(program)
			}
		}
	}
	for op := range bytecode.Op(len(bytecode.Ops)) {
		if !used[op] {
			t.Errorf("no golden file has %v", op)
		}
	}
}

func makeGolden(t *testing.T, folder string) {
	store, files := clitest.NewStore(t), map[string][]byte{}
	t.Chdir(folder) // so that the files name no path outside it
	clitest.Run(t, store, clitest.Ample, "build.psa")
	clitest.Run(t, store, clitest.Ample, "store", "snapshot", "early")
	clitest.Run(t, store, clitest.Ample, "migrate", "migrate.psa")
	repl := exec.Command("pvm", "--store", store)
	repl.Stdin = strings.NewReader("let answer := 21\nprocedure twice( int n -> int ) ; 2 * n\n")
	if repl.Run() != nil || exec.Command("pvm", "run", "--store", store, "--durable", "job", "job.psa", "argument").Run() == nil {
		t.Fatal("cannot make the workspace, or leave the run unfinished")
	}
	files["store"] = clitest.Read(t, store)

	server := pgtest.Servers(t, 1)[0]
	urls := pgtest.NewDatabases(t, []*pgtest.Server{server, server})
	clitest.Run(t, store, clitest.Ample, "store", "copy", pgtest.Location(t, urls))
	for i, url := range urls {
		files[fmt.Sprint(i+1, ".sql")] = server.Dump(t, url)
	}

	compile := func(path string) {
		program, err := engine.Compile(path, clitest.Read(t, path), engine.CompilerOptions(false, true, nil))
		if err != nil {
			t.Fatal(err)
		}
		files[strings.TrimSuffix(path, filepath.Ext(path))+".pvo"] = bytecode.MarshalFile(program)
	}
	for _, name := range []string{"build.psa", "migrate.psa", "read.psa"} {
		compile(name)
	}
	t.Chdir("../..")
	for _, path := range clitest.Glob(t, "conformance/run/*.S") {
		compile(path)
	}

	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		w, _ := archive.Create(name) // a buffer does not fail
		w.Write(files[name])
	}
	if err := errors.Join(archive.Close(), os.WriteFile(folder+"/files.zip", packed.Bytes(), 0o666)); err != nil {
		t.Fatal(err)
	}
}
