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

const showPet = `structure pet( string name ) ; write s.lookup( "pet",root() )( name ),"'n"`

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
			if files["jobs.pvo"] != nil {
				expect(t, store, "", write(t, "jobs.pvo", files["jobs.pvo"]), "approve")
				clitest.Run(t, store, clitest.Ample, "resume", "failed")
				clitest.Run(t, store, clitest.Ample, "work", "--drain")
				clitest.Run(t, store, clitest.Ample, "resume", "tasks")
				expect(t, store, string(clitest.Read(t, folder+"/jobs.out")), folder+"/jobs.psa", "report")
			}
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
			expect(t, store, "Rex\n", "--at", "early", "-e", showPet)
			use(t, store, write(t, "read.pvo", files["read.pvo"]))
		})
		t.Run(folder+"/postgres", func(t *testing.T) {
			server := pgtest.Servers(t, 1)[0]
			urls := pgtest.NewDatabases(t, []*pgtest.Server{server, server})
			for i, url := range urls {
				pgtest.Query(t, url, string(files[fmt.Sprint(i+1, ".sql")]))
			}
			store := pgtest.Location(t, urls)
			if folder != "golden/1" { // whose schema had no snapshots
				expect(t, store, "Rex\n", "--at", "copied", "-e", showPet)
			}
			use(t, store, folder+"/read.psa")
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
	tests, err := os.Getwd()
	scratch := t.TempDir() // since a saved run records its folder
	if err = errors.Join(err, os.CopyFS(scratch, os.DirFS(folder))); err != nil {
		t.Fatal(err)
	}
	t.Chdir(scratch)
	clitest.Run(t, store, clitest.Ample, "build.psa")
	clitest.Run(t, store, clitest.Ample, "store", "snapshot", "early")
	clitest.Run(t, store, clitest.Ample, "migrate", "migrate.psa")
	clitest.Run(t, store, clitest.Ample, "jobs.psa", "make")
	for _, name := range []string{"asleep", "in line", "in line for a time"} {
		clitest.Run(t, store, clitest.Ample, "resume", name)
	}
	if exec.Command("pvm", "resume", "--store", store, "failed").Run() == nil || exec.Command("pvm", "run", "--store", store, "--durable", "tasks", "jobs.psa", "tasks").Run() == nil {
		t.Fatal("cannot leave a job failed, or a run with tasks unfinished")
	}
	repl := exec.Command("pvm", "--store", store)
	repl.Stdin = strings.NewReader("let answer := 21\nprocedure twice( int n -> int ) ; 2 * n\n")
	if repl.Run() != nil || exec.Command("pvm", "run", "--store", store, "--durable", "job", "job.psa", "argument").Run() == nil {
		t.Fatal("cannot make the workspace, or leave the run unfinished")
	}
	files["store"] = clitest.Read(t, store)

	server := pgtest.Servers(t, 1)[0]
	urls := pgtest.NewDatabases(t, []*pgtest.Server{server, server})
	clitest.Run(t, store, clitest.Ample, "store", "copy", pgtest.Location(t, urls))
	clitest.Run(t, pgtest.Location(t, urls), clitest.Ample, "store", "snapshot", "copied")
	// A small commit is an offer, and has rows of its own kinds.
	clitest.Run(t, pgtest.Location(t, urls), clitest.Ample, "-e", "persistent offered := 0 ; offered := 1")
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
	for _, name := range []string{"build.psa", "migrate.psa", "read.psa", "jobs.psa"} {
		compile(name)
	}
	t.Chdir(tests)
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
