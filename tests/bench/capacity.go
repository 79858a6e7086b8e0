package main

import (
	"fmt"
	"strings"
	"time"
)

// capacity measures a store larger than the heap, and OO7.
func capacity(b *bench) {
	if b.wants("large") {
		path := b.path("capacity.store")
		heading("With `--heap 32MB`", "Seconds", "Peak memory, MB", "File, MB")
		measure := func(title string, command ...string) {
			start := time.Now()
			peak := b.peakMB(command...)
			row(title, time.Since(start).Seconds(), peak, megabytes(path))
		}
		for _, job := range [...]string{"build", "rewrite"} {
			measure(job+" two million records in one transaction", b.pvm, "--store", path, "--heap", "32MB", "store/large.psa", job)
		}
		measure("`pvm store gc`", b.pvm, "store", "gc", "--store", path)
		measure("`pvm store check`", b.pvm, "store", "check", "--store", path)
		remove(path)
	}
	if b.wants("oo7") {
		heading("OO7; ms", "Small, cold", "Small, hot", "With `--no-jit`", "Medium, cold", "Medium, hot", "With `--no-jit`")
		oo7 := func(size, flag string, args ...string) string {
			return run(append([]string{b.pvm, flag, "--store", b.path(size + ".oo7"), "../../examples/oo7.psa"}, args...)...).output
		}
		oo7("small", "--jit", "build", "small")
		oo7("medium", "--jit", "build", "medium")
		for _, traversal := range [...]string{"T1", "T2a", "T2b", "T6"} {
			var figures []float64
			for _, size := range [...]string{"small", "medium"} {
				timed := func(flag string, line int) contender {
					return func() (s sample) {
						words := strings.Fields(strings.Split(oo7(size, flag, traversal), "\n")[line])
						must(fmt.Sscan(words[1]+" "+words[3], &s.output, &s.seconds))
						return s
					}
				}
				figures = append(figures, race(*runs, timed("--jit", 0), timed("--jit", 1), timed("--no-jit", 1))...)
			}
			row(traversal, figures...)
		}
	}
}
