// Bench measures pvm beside its peers, and prints the results as Markdown.
//
//	go run . [-runs N] [SUITE [NAME...]]
//
// Every contender runs as a process of its own, by turns, and each figure is
// the median of the runs. Outputs must agree, or the benchmark fails. It is a
// module apart so that the peers stay out of pvm's own go.mod.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
)

var (
	runs   = flag.Int("runs", 5, "how many times to run each contender")
	folder = flag.String("dir", "", "where to put the stores (default a temporary folder); it must be on a real disk")
	quick  = flag.Bool("quick", false, "leave out the slow peers and the largest stores")
)

// slow returns how many times to run a job that takes many seconds.
func slow() int { return (*runs + 2) / 3 }

type suite struct {
	name string
	run  func(b *bench)
}

var suites = []suite{
	{"programs", programs},
	{"native", native},
	{"interpreter", interpreter},
	{"machine", machine},
	{"collections", collections},
	{"inputs", inputs},
	{"store", store},
	{"capacity", capacity},
	{"blobs", blobs},
	{"processes", processes},
	{"serving", serving},
	{"jobs", jobs},
	{"extents", extents},
	{"postgres", postgres},
}

func main() {
	log.SetFlags(0)
	flag.Parse()
	work, err := os.MkdirTemp(*folder, "pvm-bench")
	check(err)
	defer os.RemoveAll(work)
	b := &bench{work: work, only: flag.Args()[min(1, flag.NArg()):]}
	// The commands are built as the README says, without the C library.
	b.pvm, b.pcompile = b.build("../..", "./cmd/pvm", "CGO_ENABLED=0"), b.build("../..", "./cmd/pcompile", "CGO_ENABLED=0")
	ran := false
	for _, s := range suites {
		if flag.NArg() == 0 || flag.Arg(0) == s.name {
			fmt.Printf("\n## %s\n", s.name)
			s.run(b)
			ran = true
		}
	}
	if !ran {
		log.Printf("there is no suite %q", flag.Arg(0))
	}
}

// A bench is what the suites share.
type bench struct {
	work          string
	only          []string
	pvm, pcompile string
}

func (b *bench) wants(name string) bool { return len(b.only) == 0 || slices.Contains(b.only, name) }

func (b *bench) path(name string) string { return filepath.Join(b.work, name) }

// build builds a Go command of the module in a folder, with settings added to the
// environment, and returns its path.
func (b *bench) build(module, command string, settings ...string) string {
	binary := b.path(filepath.Base(command))
	run(slices.Concat([]string{"env"}, settings, []string{"go", "build", "-C", module, "-o", binary, command})...)
	return binary
}

func check(err error) {
	if err != nil {
		log.Panic(err) // and so remove the work folder
	}
}
