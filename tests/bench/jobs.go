package main

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"
)

// jobs measures workers, beside DBOS Transact for TypeScript.
func jobs(b *bench) {
	if b.wants("steps") {
		steps(b)
	}
	if b.wants("sleepers") {
		sleepers(b)
	}
}

func steps(b *bench) {
	url, stop := b.startPostgres()
	defer stop()
	run("npm", "install", "--prefix", b.work, "--no-audit", "--no-fund", "--ignore-scripts", "@dbos-inc/dbos-sdk@5.3.0")
	heading("Steps a second", "DBOS", "On a file", "Ratio", "On PostgreSQL", "Ratio")
	for _, count := range []int{1, 50} {
		// pvm's times include the start of the worker.
		in := func(store string, total int) contender {
			return func() sample {
				run(b.pvm, "run", "--store", store, "jobs/steps.psa", strconv.Itoa(count), strconv.Itoa(total/count))
				return sample{seconds: run(b.pvm, "work", "--store", store, "--drain").seconds / float64(total)}
			}
		}
		dbos := func() sample {
			const total = 2000
			return sample{seconds: selfTimed("env", "NODE_PATH="+b.path("node_modules"), "node", "jobs/steps.cjs", url, strconv.Itoa(count), strconv.Itoa(total/count)).seconds / total}
		}
		t := race(*runs, dbos, in(b.path("jobs.store"), 30_000), in(url, 5000))
		row(fmt.Sprint(count, " at once"), 1/t[0], 1/t[1], t[0]/t[1], 1/t[2], t[0]/t[2])
	}
}

func sleepers(b *bench) {
	heading("A worker, beside sleeping jobs", "None", "A million")
	var figures [2][]float64
	for i, count := range []string{"0", "1000000"} {
		store := b.path("sleepers" + count)
		run(b.pvm, "run", "--store", store, "jobs/sleepers.psa", count)
		first := b.startWorker(store, true)
		time.Sleep(3 * time.Second)
		used := first.residentMB()
		first.stop()

		fresh := b.startWorker(store, false)
		time.Sleep(time.Second)
		before := fresh.processorTime()
		time.Sleep(5 * time.Second)
		idle := (fresh.processorTime() - before) / 5
		var typical, longest float64
		must(fmt.Sscan(run(b.pvm, "run", "--store", store, "jobs/latency.psa").output, &typical, &longest))
		resident := fresh.residentMB()
		fresh.stop()

		starting := race(3**runs, func() sample {
			run(b.pvm, "run", "--store", store, "-e", `job( "first",proc() ; output s.e,"started'n" )`)
			began := time.Now()
			defer b.startWorker(store, true).stop()
			return sample{seconds: time.Since(began).Seconds()}
		})
		figures[i] = []float64{resident, used, 100 * idle, 1000 * starting[0], typical, longest, run(b.pvm, "ps", "--store", store).seconds}
	}
	for i, title := range []string{
		"resident; MB", "the same, for the worker that put them to sleep", "processor, while idle; %", "from its start to a job's; ms",
		"from another process's making a job to its start, median; ms", "the longest of 100", "`pvm ps`; s",
	} {
		row(title, figures[0][i], figures[1][i])
	}
}

// startWorker may wait until a job has written a line to standard error.
func (b *bench) startWorker(store string, await bool) server {
	process := exec.Command(b.pvm, "work", "--store", store)
	log := bufio.NewReader(must(process.StderrPipe()))
	if check(process.Start()); await {
		must(log.ReadString('\n'))
	}
	return server{process: process}
}

// processorTime returns the seconds that all its threads have used.
func (s server) processorTime() float64 {
	const ticksPerSecond = 100
	fields := strings.Fields(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/stat", s.process.Process.Pid)))))
	return (must(strconv.ParseFloat(fields[13], 64)) + must(strconv.ParseFloat(fields[14], 64))) / ticksPerSecond
}
