package main

import (
	"os"
	"path/filepath"
)

// store runs the same jobs on pvm, bbolt and SQLite, all equally durable.
// store/jobs.psa describes the jobs.
func store(b *bench) {
	peers := b.build(".", "./peers")
	job := func(name string, fresh bool, args ...string) contender {
		return func() sample {
			if fresh {
				remove(b.path(name + ".db"))
			}
			return selfTimed(b.job(peers, name, args...)...)
		}
	}
	all := func(fresh bool, args ...string) []contender {
		return []contender{job("pvm", fresh, args...), job("bbolt", fresh, args...), job("sqlite", fresh, args...)}
	}
	heading("Job", "pvm", "bbolt", "SQLite", "write and `fdatasync`")
	if b.wants("commits") {
		const commits = 3000
		race(1, all(true, "load", "10000", "1")...)
		t := race(3**runs, append(all(false, "commits", "10000", "3000"), job("limit", true, "commits", "10000", "3000"))...)
		row("small commits a second", commits/t[0], commits/t[1], commits/t[2], commits/t[3])
	}
	for _, order := range [...]struct{ name, stride string }{{"key", "1"}, {"random", scatter}} {
		if b.wants(order.name) {
			row("a million records in 100 commits, in "+order.name+" order; s", race(slow(), all(true, "load", "1000000", order.stride)...)...)
			row("the file after that; MB", megabytes(b.path("pvm.db")), megabytes(b.path("bbolt.db")), megabytes(b.path("sqlite.db")))
		}
	}
	if b.wants("random") {
		row("a warm random lookup in it; µs", race(slow(), all(false, "lookups", "1000000")...)...)
	}
	if b.wants("mirror") {
		mirrored(b)
	}
	if b.wants("scale") && !*quick {
		scale(b)
	}
}

// mirrored compares small commits with one copy and with two, on one disk.
func mirrored(b *bench) {
	const commits = 3000
	var contenders []contender
	for _, name := range []string{"single.store", "mirrored.store"} {
		run(b.pvm, "--store", b.path(name), "store/jobs.psa", "load", "10000", "1")
		contenders = append(contenders, func() sample {
			return selfTimed(b.pvm, "--store", b.path(name), "store/jobs.psa", "commits", "10000", "3000")
		})
	}
	run(b.pvm, "store", "mirror", "--store", b.path("mirrored.store"), b.path("second.store"))
	t := race(3**runs, contenders...)
	heading("Job", "One copy", "Two", "Ratio")
	row("small commits a second", commits/t[0], commits/t[1], t[0]/t[1])
}

// job returns the command that runs a job on the named store.
func (b *bench) job(peers, name string, args ...string) []string {
	if name == "pvm" {
		return append([]string{b.pvm, "--store", b.path("pvm.db"), "store/jobs.psa"}, args...)
	}
	return append([]string{peers, name, b.path(name + ".db")}, args...)
}

// scatter makes the jobs take keys in an order that has no pattern.
const scatter = "0"

// scale compares whole processes on stores of two sizes.
func scale(b *bench) {
	small, large := b.path("small.store"), b.path("large.store")
	const fill = `let n = parse.int( args()( 1 ) )
		for i = 1 to n do { i.enter( i,root(),int.box( i ) ) ; if i rem 100000 = 0 do commit() }`
	run(b.pvm, "--store", small, "-e", fill, "1000000")
	run(b.pvm, "--store", large, "-e", fill, "10000000")
	heading("A whole process; ms", "1 million objects", "10 million", "Ratio")
	for _, job := range [...]struct{ name, source string }{
		{"open, and one lookup", `write i.lookup( 654321,root() )( int.value )`},
		{"open, and commit one object", `let b = i.lookup( 654321,root() ) ; b( int.value ) := 654321 ; commit()`},
	} {
		t := race(20**runs, command(b.pvm, "--store", small, "-e", job.source), command(b.pvm, "--store", large, "-e", job.source))
		row(job.name, t[0]*1e3, t[1]*1e3, t[1]/t[0])
	}
}

// remove removes a database with its companion files.
func remove(path string) {
	paths, err := filepath.Glob(path + "*")
	check(err)
	for _, path := range paths {
		check(os.Remove(path))
	}
}

func megabytes(path string) float64 {
	info, err := os.Stat(path)
	check(err)
	return float64(info.Size()) / 1e6
}
