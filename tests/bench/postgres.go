package main

import (
	"bufio"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// postgres measures the store on PostgreSQL, on throwaway servers with their usual durability.
func postgres(b *bench) {
	peers := b.build(".", "./peers")
	var urls []string
	for range 4 {
		url, stop := b.startPostgres()
		defer stop()
		urls = append(urls, url)
	}
	one, three := urls[0], b.path("servers")
	check(os.WriteFile(three, []byte(strings.Join(urls[1:], "\n")), 0o600))

	if b.wants("commits") {
		const commits = 3000
		job := func(args ...string) (contenders []contender) {
			for _, command := range [][]string{{b.pvm, "--store", one, "store/jobs.psa"}, {b.pvm, "--store", three, "store/jobs.psa"}, {peers, "postgres", one}} {
				contenders = append(contenders, func() sample { return selfTimed(append(command, args...)...) })
			}
			return contenders
		}
		race(1, job("load", "10000", "1")...)
		t := race(*runs, job("commits", "10000", "3000")...)
		heading("Small commits a second", "pvm", "One-row `UPDATE` through pgx", "Ratio")
		row("one server", commits/t[0], commits/t[2], t[2]/t[0])
		row("three servers", commits/t[1], commits/t[2], t[2]/t[1])
	}
	if b.wants("distant") {
		distant(b, peers, urls)
	}
	if b.wants("traversal") {
		heading("Cold traversal of 100,000 objects", "Round trips", "Objects loaded", "Seconds")
		for _, store := range [...]struct{ location, title string }{{one, "one server"}, {three, "three servers"}} {
			for _, shape := range [...]string{"list", "tree", "table"} {
				run(b.pvm, "--store", store.location, "store/cold.psa", "build", shape)
				s := run(b.pvm, "--store", store.location, "--stats", b.path("stats.json"), "store/cold.psa", "walk", shape)
				stats := b.counters()
				row("a "+shape+" on "+store.title, stats["round_trips"], stats["objects_faulted"], s.seconds)
			}
		}
	}
}

// distant measures writers that are a millisecond from the servers. The first URL is of a store by itself.
func distant(b *bench, peers string, urls []string) {
	const most, each = 16, 500
	var far []string
	for _, url := range urls {
		far = append(far, relayed(url))
	}
	one, three := far[0], b.path("distant")
	check(os.WriteFile(three, []byte(strings.Join(far[1:], "\n")), 0o600))
	run(b.pvm, "--store", one, "store/own.psa", "make", strconv.Itoa(most), "1")
	run(b.pvm, "--store", three, "store/own.psa", "make", strconv.Itoa(most), "3")
	if !b.wants("commits") {
		run(b.pvm, "--store", urls[0], "store/jobs.psa", "load", "10000", "1")
		run(peers, "postgres", urls[0], "load", "10000", "1")
	}
	// writers gives the time of the slowest.
	writers := func(n int, command func(number string) []string) contender {
		return func() sample {
			times := make([]float64, n)
			var group sync.WaitGroup
			for i := range n {
				group.Go(func() { times[i] = selfTimed(command(strconv.Itoa(i + 1))...).seconds })
			}
			group.Wait()
			return sample{seconds: slices.Max(times)}
		}
	}
	count := strconv.Itoa(each)
	heading("Commits a second, 1 ms away", "Each its own record", "Any of 10,000", "One-row `UPDATE`", "Ratio of the first", "On three servers")
	for _, n := range [...]int{1, most} {
		t := race(*runs,
			writers(n, func(i string) []string { return []string{b.pvm, "--store", one, "store/own.psa", i, count} }),
			writers(n, func(i string) []string {
				return []string{b.pvm, "--store", one, "store/jobs.psa", "commits", "10000", count, i + "7919"}
			}),
			writers(n, func(i string) []string { return []string{peers, "postgres", one, "own", i, count} }),
			writers(n, func(i string) []string { return []string{b.pvm, "--store", three, "store/own.psa", i, count} }))
		all := float64(n * each)
		row(strconv.Itoa(n)+" writing", all/t[0], all/t[1], all/t[2], t[2]/t[0], all/t[3])
	}
}

func (b *bench) startPostgres() (url string, stop func()) {
	server := exec.Command(b.build("../..", "./internal/testkit/pgtest/serve"))
	server.Stderr, server.Env = os.Stderr, append(os.Environ(), "TMPDIR="+*folder)
	in, out := must(server.StdinPipe()), must(server.StdoutPipe())
	check(server.Start())
	return strings.TrimSpace(must(bufio.NewReader(out).ReadString('\n'))), func() {
		in.Close()
		server.Wait()
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
