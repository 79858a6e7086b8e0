package main

import (
	"fmt"
	"os"
	"strings"
)

// machine measures the costs that the interpreter's programs do not show.
func machine(b *bench) {
	heading("Measure", "pvm", "Compared with", "Ratio")
	compare := func(name, title string, unit float64, n int, ours, theirs contender) {
		if b.wants(name) {
			times := race(n, ours, theirs)
			row(title, times[0]*unit, times[1]*unit, times[0]/times[1])
		}
	}
	quiet := func(words ...string) contender {
		return func() sample { return sample{seconds: run(words...).seconds} }
	}
	compare("start", "`write 1`, against an empty Go program; ms", 1e3, 60**runs,
		quiet(b.pvm, "-e", "write 1"), quiet(b.build(".", "./empty")))

	small, large := b.path("small.psa"), b.path("large.psa")
	repeatInto(small, "machine/unit.psa", "", 10_000)
	repeatInto(large, "machine/unit.psa", "", 100_000)
	repeatInto(b.path("large.go"), "machine/unit.go.txt", "package main\n", 50_000)
	compare("compile", "compiling 10,000 lines, against `gofmt` on 50,000; ms", 1e3, *runs,
		quiet(b.pcompile, small), quiet("gofmt", "-l", b.path("large.go")))
	compare("compile", "compiling 100,000 lines, against 10,000; ms", 1e3, *runs, quiet(b.pcompile, large), quiet(b.pcompile, small))
	compare("compile", "compiling and loading 100,000 lines, against 10,000; ms", 1e3, *runs, quiet(b.pvm, large), quiet(b.pvm, small))

	timed := func(program string, args ...string) contender {
		return func() sample {
			return selfTimed(append([]string{b.pvm, "--store", b.path("machine.store"), "machine/" + program}, args...)...)
		}
	}
	if b.wants("resident") {
		timed("traverse.psa", "save")()
	}
	compare("resident", "traversing resident persistent objects, against fresh ones; ms", 1e3, 3**runs,
		timed("traverse.psa", "stored"), timed("traverse.psa", "fresh"))
	compare("strings", "appending 4 million times, against 1 million; ms", 1e3, *runs,
		timed("strings.psa", "append", "4000000"), timed("strings.psa", "append", "1000000"))
	compare("strings", "indexing 4 million non-ASCII characters from both ends, against 1 million; ms", 1e3, *runs,
		timed("strings.psa", "index", "4000000"), timed("strings.psa", "index", "1000000"))

	if b.wants("memory") {
		ours, theirs := b.peakMB(b.pvm, "programs/trees.psa"), b.peakMB("lua5.4", "programs/trees.lua")
		row("peak memory of trees, against Lua 5.4; MB", ours, theirs, ours/theirs)
	}
}

// repeatInto writes a source of so many lines: copies of a unit, numbered at
// each NNN.
func repeatInto(path, unitPath, head string, lines int) {
	unit, err := os.ReadFile(unitPath)
	check(err)
	var text strings.Builder
	text.WriteString(head)
	for n := range lines / strings.Count(string(unit), "\n") {
		text.WriteString(strings.ReplaceAll(string(unit), "NNN", fmt.Sprint(n)))
	}
	check(os.WriteFile(path, []byte(text.String()), 0o666))
}
