package main

// extents compares an extent, fragmented and not, with a table in SQLite. Each job
// is a new process; store/census.psa describes them.
func extents(b *bench) {
	n, peers, stats := "1000000", b.build(".", "./peers"), b.path("stats.json")
	if *quick {
		n = "200000"
	}
	pvm := func(store, job string, more ...string) []string {
		return append([]string{b.pvm, "--store", b.path(store), "--heap", "32MB", "--stats", stats, "store/census.psa", job, n}, more...)
	}
	sqlite := func(job string) []string { return []string{peers, "census", b.path("census.db"), job, n} }
	timed := func(words []string) contender { return func() sample { return selfTimed(words...) } }
	megabytesRead := func(words []string) float64 {
		run(words...)
		return b.counters()["bytes_read"] / 1e6
	}
	run(pvm("whole.store", "load")...)
	run(pvm("cut.store", "load")...)
	run(sqlite("load")...)
	fragmenting := selfTimed(pvm("cut.store", "fragment")...).seconds

	heading(n+" members of 250 bytes", "Fragmented; ms", "Unfragmented; ms", "SQLite; ms", "Fragmented; MB read", "Unfragmented; MB read")
	for _, job := range [...]struct{ name, title string }{
		{"sum", "the sum of an int field"}, {"row", "one row in ten, whole"},
		{"scan", "every member, whole"}, {"random", "10,000 cold members at random, whole"},
	} {
		if b.wants(job.name) {
			cut, whole := pvm("cut.store", job.name, "by rows"), pvm("whole.store", job.name)
			t := race(*runs, timed(cut), timed(whole), timed(sqlite(job.name)))
			row(job.title, t[0]*1e3, t[1]*1e3, t[2]*1e3, megabytesRead(cut), megabytesRead(whole))
		}
	}
	heading("In a heap of 32 MB, with its commit", "s")
	row("fragmenting into ten rows and two columns", fragmenting)
	if b.wants("sort") {
		row("sorting that by an int field", selfTimed(pvm("cut.store", "sort")...).seconds)
	}
}
