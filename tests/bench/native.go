package main

import (
	"bufio"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"
)

// native measures what compiling to native code must not cost.
func native(b *bench) {
	heading("Whole process; ms", "pvm", "`--no-jit`", "Ratio")
	large, loops := b.path("large.psa"), b.path("loops.psa")
	repeatInto(large, "machine/unit.psa", "", 10_000)
	repeatInto(loops, "machine/loop.psa", "let sum := 0\n", 10_000)
	for _, c := range []struct {
		title string
		n     int
		args  []string
	}{
		{"a short script", 40, []string{"-e", "let sum := 0 ; for i = 1 to 10000 do sum := sum + i rem 7 ; print sum"}},
		{"a script that ends just after its loop is compiled", 40, []string{"-e", "let sum := 0 ; for i = 1 to 1100000 do sum := sum + i rem 7 ; print sum"}},
		{"10,000 lines that run once", 6, []string{large}},
		{"10,000 loops of 2,500 turns", 3, []string{loops}},
	} {
		times := race(c.n**runs, command(append([]string{b.pvm}, c.args...)...), command(append([]string{b.pvm, "--no-jit"}, c.args...)...))
		row(c.title, times[0]*1e3, times[1]*1e3, times[0]/times[1])
	}

	heading("From SIGTERM to the end of a tight loop's process; ms", "Median", "Longest")
	for _, threads := range [...]string{"1", "2"} {
		longest := 0.0
		median := race(4**runs, func() sample {
			s := b.interrupt(threads)
			longest = max(longest, s.seconds)
			return s
		})[0]
		row("`GOMAXPROCS="+threads+"`", median*1e3, longest*1e3)
	}
}

func (b *bench) interrupt(threads string) sample {
	process := exec.Command(b.pvm, "-e", `output s.e,"started'n" ; let n := 0 ; while true do n := b.xor( n,1 )`)
	process.Env = append(os.Environ(), "GOMAXPROCS="+threads)
	complaints := bufio.NewReader(must(process.StderrPipe()))
	check(process.Start())
	must(complaints.ReadString('\n'))
	time.Sleep(100 * time.Millisecond)
	start := time.Now()
	check(process.Process.Signal(syscall.SIGTERM))
	line := must(complaints.ReadString('\n'))
	_ = process.Wait() // it fails, of course
	_, why, _ := strings.Cut(line, ": ")
	return sample{time.Since(start).Seconds(), why}
}
