package pstore_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/pvm/pvm/pstore"
)

const (
	// writerVariable makes the test binary a writer to the store that it names.
	writerVariable = "PSTORE_TEST_WRITER"
	writerRecords  = 10000
)

func TestMain(m *testing.M) {
	if path := os.Getenv(writerVariable); path == "" {
		m.Run()
	} else if err := serve(path); err != io.EOF {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// serve reads numbers, and answers each once it has made so many small commits.
func serve(path string) error {
	f, err := pstore.Open(path, pstore.Options{})
	if err != nil {
		return err
	}
	defer f.Close()
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	for in := bufio.NewReader(os.Stdin); ; fmt.Println() {
		var count int
		if _, err := fmt.Fscanln(in, &count); err != nil {
			return err
		}
		for range count {
			key := firstKey + rand.N[pstore.Key](writerRecords)
			if err := errors.Join(f.Load(key, new(pstore.Object)), f.Lock(ctx), commit(f, records(key, 1, nil))); err != nil {
				return err
			}
		}
	}
}

// A writer is a process that serves.
type writer struct {
	*exec.Cmd
	in  io.Writer
	out *bufio.Reader
}

func startWriter(t testing.TB, path string) *writer {
	cmd := exec.Command(os.Args[0])
	cmd.Env, cmd.Stderr = append(os.Environ(), writerVariable+"="+path), os.Stderr
	in, inErr := cmd.StdinPipe()
	out, outErr := cmd.StdoutPipe()
	must(t, errors.Join(inErr, outErr, cmd.Start()))
	w := &writer{cmd, in, bufio.NewReader(out)}
	t.Cleanup(w.kill)
	return w
}

func (w *writer) ask(commits int) { fmt.Fprintln(w.in, commits) }

func (w *writer) await(t testing.TB) {
	_, err := w.out.ReadString('\n')
	must(t, err)
}

func (w *writer) kill() {
	w.Process.Kill()
	w.Wait()
}

// TestKilledWriters kills processes in mid-commit, while another goes on.
func TestKilledWriters(t *testing.T) {
	f, path := newFile(t)
	must(t, commit(f, records(firstKey, writerRecords, nil)))
	want := model{}
	for range 10 {
		writers := []*writer{startWriter(t, path), startWriter(t, path)}
		for _, w := range writers {
			w.ask(1)
			w.await(t)
			w.ask(1e9)
		}
		for _, w := range writers {
			time.Sleep(rand.N(10 * time.Millisecond))
			w.kill()
			changes := fresh(t, f, 1, 10)
			must(t, commit(f, changes.changes()))
			want = want.with(changes)
		}
	}
	f = openPath(t, path, pstore.Options{})
	must(t, want.within(f))
	f.Check(func(err error) { t.Error(err) })
}

// BenchmarkWriters has processes make small commits scattered over one store. Since
// disks vary from moment to moment, rounds of them alternate with rounds of a bare
// write and sync, and the figure to read is the ratio of their rates.
func BenchmarkWriters(b *testing.B) {
	const round = 3200
	for _, count := range []int{1, 4, 16} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			f, path := newFile(b)
			must(b, errors.Join(commit(f, records(firstKey, writerRecords, nil)), f.Close()))
			var writers []*writer
			for range count {
				w := startWriter(b, path)
				w.ask(0)
				w.await(b)
				writers = append(writers, w)
			}
			bare := bareLoop(b)
			var committing time.Duration
			for b.Loop() {
				start := time.Now()
				for _, w := range writers {
					w.ask(round / count)
				}
				for _, w := range writers {
					w.await(b)
				}
				committing += time.Since(start)
				for range round {
					bare()
				}
			}
			b.ReportMetric(float64(committing)/float64(b.N*round), "ns/op")
			b.ReportMetric(float64(b.Elapsed()-committing)/float64(committing), "x-bare-rate")
		})
	}
}
