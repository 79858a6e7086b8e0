package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A sample is one run of a contender.
type sample struct {
	seconds float64
	output  string
}

// run runs a command, and times it from outside.
func run(command ...string) sample {
	process := exec.Command(command[0], command[1:]...)
	var complaints strings.Builder
	process.Stderr = &complaints
	start := time.Now()
	output, err := process.Output()
	elapsed := time.Since(start)
	if err != nil {
		check(fmt.Errorf("%s: %w\n%s", strings.Join(command, " "), err, &complaints))
	}
	return sample{elapsed.Seconds(), string(output)}
}

// selfTimed runs a command whose last line is the seconds that its work took.
func selfTimed(command ...string) sample {
	output := strings.TrimSpace(run(command...).output)
	last := strings.LastIndexByte(output, '\n') + 1
	seconds, err := strconv.ParseFloat(output[last:], 64)
	check(err)
	return sample{seconds, output[:last]}
}

// peakMB returns the peak resident memory of a command. It asks GNU time,
// since the figure that a child of this process gets includes this process.
func (b *bench) peakMB(command ...string) float64 {
	report := b.path("peak")
	run(append([]string{"/usr/bin/time", "-f", "%M", "-o", report}, command...)...)
	kilobytes, err := strconv.ParseFloat(strings.TrimSpace(run("cat", report).output), 64)
	check(err)
	return kilobytes * 1024 / 1e6
}

// counters returns those of the last run that had --stats with the work folder's stats.json.
func (b *bench) counters() (byName map[string]float64) {
	check(json.Unmarshal(must(os.ReadFile(b.path("stats.json"))), &byName))
	return byName
}

// A contender makes one run.
type contender func() sample

func command(words ...string) contender { return func() sample { return run(words...) } }

// race runs the contenders by turns, n times, and returns their median times.
func race(n int, contenders ...contender) []float64 {
	times := make([][]float64, len(contenders))
	var first sample
	for round := range n {
		for i, c := range contenders {
			s := c()
			if round == 0 && i == 0 {
				first = s
			} else if s.output != first.output {
				check(fmt.Errorf("contender %d wrote %q, and the first %q", i+1, s.output, first.output))
			}
			times[i] = append(times[i], s.seconds)
		}
	}
	medians := make([]float64, len(contenders))
	for i := range times {
		medians[i] = median(times[i])
	}
	return medians
}

func median(figures []float64) float64 { return slices.Sorted(slices.Values(figures))[len(figures)/2] }

func heading(columns ...string) {
	fmt.Printf("\n| %s |\n|---|%s\n", strings.Join(columns, " | "), strings.Repeat("--:|", len(columns)-1))
}

// row prints a row of the table, with the figures to about three digits.
func row(name string, figures ...float64) {
	fmt.Print("| ", name, " |")
	for _, x := range figures {
		switch {
		case x == 0:
			fmt.Print(" |")
		case x >= 100:
			fmt.Printf(" %.0f |", x)
		case x >= 10:
			fmt.Printf(" %.1f |", x)
		default:
			fmt.Printf(" %.2f |", x)
		}
	}
	fmt.Println()
}
