package main

import (
	"fmt"
)

// serving measures the link shortener, and tasks.
func serving(b *bench) {
	peers := b.build(".", "./peers")
	shortener := func() server {
		remove(b.path("links.store"))
		return startServer(b.pvm, "run", "--store", b.path("links.store"), "../../examples/shortener.psa", "0")
	}
	if b.wants("requests") {
		compareServers(shortener(), startServer(peers, "links", b.path("links.db")), startServer(peers, "links", ""))
	}
	if b.wants("steady") {
		s := shortener()
		defer s.stop()
		heading("After so many updates", "Resident, MB", "File, MB")
		for done := 200_000; done <= 1_000_000; done += 200_000 {
			s.load(200_000, update)
			row(fmt.Sprint(done/1000, ",000"), s.residentMB(), megabytes(b.path("links.store")))
		}
	}
	if b.wants("tasks") {
		const rounds, waiting = 2_000_000, 100_000
		heading("Tasks", "pvm", "Go", "Ratio")
		t := race(*runs, timed(nil, b.pvm, "run", "tasks/switch.psa", fmt.Sprint(rounds)), timed(nil, peers, "channels", fmt.Sprint(rounds)))
		row("a switch through a channel; ns", t[0]*1e9/(2*rounds), t[1]*1e9/(2*rounds), t[0]/t[1])
		more := b.peakMB(b.pvm, "run", "tasks/waiting.psa", fmt.Sprint(waiting)) - b.peakMB(b.pvm, "run", "tasks/waiting.psa", "1")
		row("peak memory for each of 100,000 waiting tasks; bytes", more*1e6/waiting, 0, 0)
	}
}

func compareServers(servers ...server) {
	for _, s := range servers {
		defer s.stop()
		s.load(links, update)
	}
	heading("64 connections", "pvm", "Go with SQLite", "Ratio", "Go, keeping nothing")
	for _, job := range []struct {
		name  string
		count int
		next  request
	}{{"updates", 30_000, update}, {"reads", 100_000, read}} {
		rates, slow := make([][]float64, len(servers)), make([][]float64, len(servers))
		for range *runs {
			for i, s := range servers {
				rate, percentile := s.load(job.count, job.next)
				rates[i], slow[i] = append(rates[i], rate), append(slow[i], percentile)
			}
		}
		medians := func(title string, of [][]float64) {
			row(title, median(of[0]), median(of[1]), median(of[0])/median(of[1]), median(of[2]))
		}
		medians(job.name+" a second", rates)
		medians("their 99th percentile; ms", slow)
	}
}
