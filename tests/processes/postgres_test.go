package processes

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/pgtest"
	"github.com/pvm/pvm/internal/testkit/soak"
)

func TestOnPostgreSQL(t *testing.T) {
	t.Parallel()
	servers := pgtest.Servers(t, 3)
	newStore := func(count int) string { return pgtest.Location(t, pgtest.NewDatabases(t, servers[:count])) }
	t.Run("workloads", func(t *testing.T) { testWorkloads(t, newStore) })
	for _, count := range []int{1, 3} {
		t.Run(fmt.Sprint("serialisable on ", count), func(t *testing.T) { testKillsAtEachStep(t, servers[:count]) })
	}
	t.Run("failover", testFailover)
}

// A kill strikes a client or a server at one request of a commit.
type kill struct {
	server         int
	marker         string
	after, crashes bool
}

// killsOn has four kills at each step. The quick form takes every seventh, and so some of each kind.
func killsOn(servers int) (kills []kill) {
	markers := [][]string{{"offer", "lock\x00", "decide"}}
	if servers > 1 {
		markers = [][]string{{"offer", "lock\x00", "decide", "release"}, {"stage", "applying", "prepare transaction", "commit prepared"}, {"stage", "commit prepared"}}
	}
	count := 0
	for server := range markers {
		for _, marker := range markers[server] {
			for i := range 4 {
				if count++; count%7 == 3 || !soak.IsQuick() {
					kills = append(kills, kill{server, marker, i%2 == 1, i/2 == 1})
				}
			}
		}
	}
	return kills
}

// excusable matches what may stop a process while servers crash: it cannot start
// without its home, nor read a state that was pruned while it was cut off.
var excusable = regexp.MustCompile(`cannot connect|the connection was lost`)

// testKillsAtEachStep has workers, a collector and an auditor run until each
// kill has been made.
func testKillsAtEachStep(t *testing.T, servers []*pgtest.Server) {
	urls := pgtest.NewDatabases(t, servers)
	store := pgtest.Location(t, urls)
	clitest.Run(t, store, clitest.Ample, workload, "setup")
	run := func(ctx context.Context, store string, args ...string) []string {
		process := exec.CommandContext(ctx, "pvm", args...)
		process.Env = append(os.Environ(), "PVM_STORE="+store)
		output, err := process.Output()
		if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.ExitCode() > 0 && !excusable.Match(slices.Concat(output, exit.Stderr)) {
			t.Errorf("pvm %s: %v\n%s%s", strings.Join(args, " "), err, output, exit.Stderr)
		}
		return strings.Fields(string(output[:bytes.LastIndexByte(output, '\n')+1]))
	}

	kills, hasTime := killsOn(len(servers)), soak.Begin()
	var taken atomic.Int64
	var mutex, crashing sync.Mutex
	var acknowledged []string
	var workers, tools sync.WaitGroup
	for worker := range soak.Pick(3, 8) {
		var proxies []*pgtest.Proxy
		var proxied []string
		for i, url := range urls {
			proxies = append(proxies, servers[i].NewProxy(t, url))
			proxied = append(proxied, proxies[i].URL)
		}
		store, round := pgtest.Location(t, proxied), 0
		work := func(ctx context.Context) {
			round++
			names := run(ctx, store, workload, "mixed", fmt.Sprint(worker, "-", round), "40")
			mutex.Lock()
			defer mutex.Unlock()
			acknowledged = append(acknowledged, names...)
		}
		workers.Go(func() {
			for n := int(taken.Add(1)); (n <= len(kills) || hasTime()) && !t.Failed(); n = int(taken.Add(1)) {
				k, struck := kills[n%len(kills)], make(chan struct{})
				ctx, killClient := context.WithTimeout(t.Context(), clitest.Ample)
				proxies[k.server].Set(pgtest.Trap{Marker: k.marker, After: k.after, Skip: n % 7, Then: func() {
					defer close(struck)
					if !k.crashes {
						killClient()
						return
					}
					crashing.Lock()
					defer crashing.Unlock()
					if err := errors.Join(servers[k.server].Crash(), servers[k.server].Restart()); err != nil {
						t.Error(err)
					}
				}})
				for !proxies[k.server].Sprung() && !t.Failed() {
					if work(ctx); errors.Is(ctx.Err(), context.DeadlineExceeded) {
						t.Errorf("%+v was never reached", k)
					}
				}
				if proxies[k.server].Sprung() {
					<-struck
				}
				killClient()
			}
			work(t.Context())
		})
	}
	working, stop := context.WithCancel(t.Context())
	for _, args := range [][]string{{"store", "gc"}, {workload, "audit"}, {"store", "check"}} {
		tools.Go(func() {
			for ; working.Err() == nil; time.Sleep(soak.Pick(time.Second, 300*time.Millisecond)) {
				run(working, store, args...)
			}
		})
	}
	workers.Wait()
	stop()
	tools.Wait()

	clitest.Run(t, store, clitest.Ample, "store", "gc")
	checkWorkload(t, store, acknowledged)
	for _, url := range urls {
		if left := pgtest.Query(t, url, "select gid from pg_prepared_xacts"); left != "" {
			t.Errorf("%q is still prepared", left)
		}
	}
}

// testFailover loses the primary for good under four workers, who go on with its synchronous standby.
func testFailover(t *testing.T) {
	primary := pgtest.Servers(t, 1)[0]
	url := pgtest.NewDatabases(t, []*pgtest.Server{primary})[0]
	standby := primary.NewStandby(t)
	store := strings.Replace(url, "/store", fmt.Sprintf(",127.0.0.1:%d/store", standby.Port), 1) + "&target_session_attrs=read-write"
	clitest.Run(t, store, clitest.Ample, workload, "setup")
	each := soak.Pick(100, 300)
	var outputs [4]string
	var workers sync.WaitGroup
	for i := range outputs {
		workers.Go(func() {
			outputs[i] = clitest.Run(t, store, clitest.Ample, workload, "work", fmt.Sprint(i), fmt.Sprint(each))
		})
	}
	for pgtest.Query(t, url, fmt.Sprint("select max(generation) > ", each, " from pvm.commits")) != "t" && !t.Failed() {
		time.Sleep(time.Millisecond)
	}
	if err := errors.Join(primary.Crash(), standby.Promote()); err != nil {
		t.Error(err)
	}
	workers.Wait()
	checkWorkload(t, store, strings.Fields(strings.Join(outputs[:], " ")))
}
