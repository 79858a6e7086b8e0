package main

import (
	"slices"
	"strconv"
	"sync"
	"time"
)

// processes measures many writers at once, and durable runs.
func processes(b *bench) {
	const commits = 4800
	peers := b.build(".", "./peers")
	// writers shares the commits among n processes, and times them from outside.
	writers := func(name string, n int, records string) contender {
		return func() sample {
			var group sync.WaitGroup
			start := time.Now()
			for i := range n {
				group.Go(func() {
					run(b.job(peers, name, "commits", records, strconv.Itoa(commits/n), strconv.Itoa(7919*(i+1)))...)
				})
			}
			group.Wait()
			return sample{seconds: time.Since(start).Seconds()}
		}
	}
	for _, name := range [...]string{"pvm", "sqlite"} {
		remove(b.path(name + ".db"))
		run(b.job(peers, name, "load", "10000", "1")...)
	}
	if b.wants("writers") {
		heading("Commits a second", "pvm", "SQLite", "Ratio")
		for _, records := range [...]struct{ count, title string }{{"10000", "among 10,000 records"}, {"1", "all of one record"}} {
			for _, n := range [...]int{1, 4, 16} {
				t := race(*runs, writers("pvm", n, records.count), writers("sqlite", n, records.count))
				row(strconv.Itoa(n)+" writing, "+records.title, commits/t[0], commits/t[1], t[1]/t[0])
			}
		}
	}
	if b.wants("durable") {
		heading("Commits a second", "Durable", "Plain", "Ratio")
		for _, job := range [...]struct{ name, title string }{{"commits", "at the top level"}, {"deep", "under 100,000 calls"}} {
			plain := b.job(peers, "pvm", job.name, "10000", strconv.Itoa(commits))
			durable := slices.Insert(slices.Clone(plain), 1, "--durable", "job")
			t := race(*runs, func() sample { return selfTimed(durable...) }, func() sample { return selfTimed(plain...) })
			row(job.title, commits/t[0], commits/t[1], t[1]/t[0])
		}
	}
}
