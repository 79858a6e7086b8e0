package main

import (
	"bufio"
	"os"
	"os/exec"
	"strings"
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
