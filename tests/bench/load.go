package main

import (
	"bufio"
	"bytes"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// A server is a process that writes its URL at the end of the first line of its standard error.
type server struct {
	process *exec.Cmd
	address string
}

func startServer(command ...string) server {
	process := exec.Command(command[0], command[1:]...)
	log := bufio.NewReader(must(process.StderrPipe()))
	check(process.Start())
	_, address, found := strings.Cut(must(log.ReadString('\n')), "http://")
	go log.WriteTo(os.Stderr)
	if !found {
		check(fmt.Errorf("%s did not start", command[0]))
	}
	return server{process, strings.TrimSpace(address)}
}

func (s server) stop() {
	check(s.process.Process.Kill())
	s.process.Wait()
}

func (s server) residentMB() float64 {
	pages := strings.Fields(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/statm", s.process.Process.Pid)))))[1]
	return must(strconv.ParseFloat(pages, 64)) * float64(os.Getpagesize()) / 1e6
}

const connections, links = 64, 10_000

// A request is one to the link shortener, with the status that it must get.
type request func(b []byte, link int) (text []byte, status string)

func update(b []byte, link int) ([]byte, string) {
	return fmt.Appendf(b, "PUT /link%d HTTP/1.1\r\nHost: bench\r\nContent-Length: 40\r\n\r\nhttps://example.invalid/%016x", link, rand.Uint64()), "200"
}

func read(b []byte, link int) ([]byte, string) {
	return fmt.Appendf(b, "GET /link%d HTTP/1.1\r\nHost: bench\r\n\r\n", link), "303"
}

// load makes so many requests, and returns their rate and their 99th percentile in ms. It writes
// and parses HTTP itself, since it shares the processors with the server.
func (s server) load(count int, next request) (rate, slow float64) {
	var clients sync.WaitGroup
	var made atomic.Int64
	times, start := make([]time.Duration, count), time.Now()
	for range connections {
		clients.Go(func() {
			connection := must(net.Dial("tcp", s.address))
			defer connection.Close()
			in, text, status := bufio.NewReader(connection), []byte(nil), ""
			for i := int(made.Add(1)) - 1; i < count; i = int(made.Add(1)) - 1 {
				text, status = next(text[:0], i*7919%links)
				sent := time.Now()
				must(connection.Write(text))
				readResponse(in, status)
				times[i] = time.Since(sent)
			}
		})
	}
	clients.Wait()
	rate = float64(count) / time.Since(start).Seconds()
	slices.Sort(times)
	return rate, times[count*99/100].Seconds() * 1000
}

func readResponse(in *bufio.Reader, status string) {
	if line := must(in.ReadSlice('\n')); string(line[9:12]) != status {
		check(fmt.Errorf("a request got %s", line))
	}
	length := 0
	for line := must(in.ReadSlice('\n')); len(line) > 2; line = must(in.ReadSlice('\n')) {
		if digits, found := bytes.CutPrefix(line, []byte("Content-Length: ")); found {
			length = must(strconv.Atoi(string(bytes.TrimSpace(digits))))
		}
	}
	must(in.Discard(length))
}
