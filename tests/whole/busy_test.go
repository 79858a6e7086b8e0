package whole

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/pvm/pvm/checkpoint"
	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/testkit/pgtest"
	"github.com/pvm/pvm/internal/testkit/soak"
	turning "github.com/pvm/pvm/internal/turns"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
)

// Tasks wait by the clock, so these clients run freely, and a seed decides only what befalls them.
// In each round three of them, one durable, and two workers share a stored channel, until they are stopped or lose power.
// Meanwhile the store is collected, checked, copied, upgraded and restored.

//go:embed busy.psa
var busySource string

func TestBusyClients(t *testing.T) {
	t.Parallel()
	media := map[string]func(*testing.T) medium{
		"Simulated": func(t *testing.T) medium {
			disk, err := newSimulated()
			if err != nil {
				t.Fatal(err)
			}
			return disk
		},
		"File":     func(t *testing.T) medium { return located(filepath.Join(t.TempDir(), "store")) },
		"Mirrored": newMirrored,
		"PostgreSQL": func(t *testing.T) medium {
			return located(pgtest.Location(t, pgtest.NewDatabases(t, pgtest.Servers(t, 1))))
		},
	}
	for name, provide := range media {
		t.Run(name, func(t *testing.T) {
			rounds := soak.Pick(2, 4)
			if name == "Simulated" {
				rounds = soak.Pick(4, 12)
			}
			b := &busy{world: world{t: t, random: rand.New(rand.NewPCG(soak.Chosen(), 0)), medium: provide(t), program: compile(t, busySource)}, heard: facts{}}
			b.command(b.medium, "jobs")
			for hasTime := soak.Begin(); !t.Failed() && (b.rounds < rounds || hasTime()); b.rounds++ {
				b.round()
			}
			t.Log(b.rounds, " rounds, ", b.upgrades, " upgrades, ", b.restores, " restores: ", b.heard)
		})
	}
}

// facts has the highest number that has been given with each pair of words.
type facts map[string]int

type busy struct {
	world
	rounds, upgrades, restores int

	mu    sync.Mutex
	heard facts
	lines int
	deaf  bool // since the power was cut, or a snapshot was made to go back to
}

// A listener takes one client's output.
type listener struct {
	*busy
	partial string
}

func (l *listener) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	lines := strings.Split(l.partial+string(p), "\n")
	for _, line := range lines[:len(lines)-1] {
		var what, source string
		var n int
		if _, err := fmt.Sscan(line, &what, &source, &n); err != nil {
			l.t.Errorf("a client wrote %q", line)
		} else if l.lines++; !l.deaf {
			l.heard[what+" "+source] = max(l.heard[what+" "+source], n)
		}
	}
	l.partial = lines[len(lines)-1]
	return len(p), nil
}

func (b *busy) awaitLines(n int) {
	count := func() int {
		b.mu.Lock()
		defer b.mu.Unlock()
		return b.lines
	}
	if goal := count() + n; !clitest.Eventually(func() bool { return count() >= goal || b.t.Failed() }) {
		b.t.Error("the clients have stalled")
	}
}

func (b *busy) round() {
	left, restoring := b.armPowerCut(), b.rounds%4 == 1
	ctx, stop := context.WithCancel(b.t.Context())
	var clients sync.WaitGroup
	for i, name := range []string{"a", "b", "run", "worker", "worker"} {
		c := engine.Config{Opened: b.open(b.medium), Heap: engine.MinHeap, JIT: enginetest.JIT(b.rounds + i), Stress: b.chance(4)}
		c.Stdout, c.Options = &listener{busy: b}, []string{"pvm", "busy.psa", name}
		clients.Go(func() {
			got := enginetest.With(c, func(e *engine.Engine) error { return runBusily(ctx, e, name, b.program) })
			isSuperseded := name == "run" && restoring && fault.Is(got.Err, fault.Conflict) && strings.Contains(got.Err.Error(), "by a restore")
			if !errors.Is(got.Err, context.Canceled) && !isSuperseded || got.Output != "" {
				b.t.Errorf("client %s wrote %q, and ended with: %v", name, got.Output, got.Err)
			}
		})
	}
	for range 3 {
		b.awaitLines(b.random.IntN(100))
		pick(b.random, b.collect, b.check, b.backUp, b.upgrade)()
	}
	if restoring {
		b.restore()
	}
	stop()
	clients.Wait()
	if s, ok := b.medium.(simulated); ok {
		s.disk.Before = nil
	}
	if b.deaf = false; *left != nil {
		b.medium = *left
	}
	if b.audit(b.medium); b.chance(2) {
		b.migrate()
	}
}

func runBusily(ctx context.Context, e *engine.Engine, name string, program *bytecode.Proc) error {
	if name == "worker" {
		return e.Work(ctx, turning.Working{Most: 3})
	} else if name != "run" {
		return e.Run(ctx, "busy.psa", program)
	} else if err := e.Resume(ctx, name, 0); !fault.Is(err, fault.NoDatabase) {
		return err
	}
	return e.RunDurably(ctx, name, 0, "busy.psa", program)
}

// armPowerCut returns where the medium that a cut leaves will be put, if it can have one.
func (b *busy) armPowerCut() (left *medium) {
	left = new(medium)
	if s, ok := b.medium.(simulated); ok {
		operations, seed := b.random.IntN(400), b.random.Uint64N(6)
		s.disk.Before = func(op block.Op) error {
			b.mu.Lock()
			defer b.mu.Unlock()
			if op == block.OpWrite || op == block.OpSync {
				if operations--; operations == -1 {
					*left, b.deaf = simulated{s.disk.PowerCut(seed)}, true
				}
			}
			return nil
		}
	}
	return left
}

// restore lets the clients go on for a while, takes that back, and lets them go on from there.
func (b *busy) restore() {
	b.mu.Lock()
	b.deaf = true
	b.mu.Unlock()
	b.restores++
	b.with(b.medium, func(store storegc.Store) error {
		snapshots := store.(engine.Snapshots)
		_ = snapshots.DropSnapshot("kept") // which a power cut may have left
		if _, err := snapshots.CreateSnapshot("kept"); err != nil {
			return err
		}
		b.awaitLines(b.random.IntN(100))
		return errors.Join(snapshots.Restore("kept"), snapshots.DropSnapshot("kept"))
	})
	b.awaitLines(50)
}

func (b *busy) collect() {
	b.with(b.medium, func(store storegc.Store) error {
		_, err := storegc.Collect(store, nil, nil)
		return err
	})
}

func (b *busy) backUp() {
	path := filepath.Join(b.t.TempDir(), "backup")
	defer os.Remove(path)
	b.with(b.medium, func(store storegc.Store) error { return pstore.CreateCopy(path, store) })
	b.consistent(located(path))
}

// upgrade moves every procedure down a line, which is enough to have all their closures made afresh.
func (b *busy) upgrade() {
	b.upgrades++
	program := compile(b.t, strings.Repeat("\n", b.upgrades)+busySource)
	b.require(enginetest.With(engine.Config{Opened: b.open(b.medium)}, func(e *engine.Engine) error {
		report, err := e.Upgrade(b.t.Context(), engine.Mending{Program: program})
		if err == nil && (report.Closures == 0 || len(report.Changed)+len(report.Kept) > 0) {
			err = fmt.Errorf("the upgrade reported %+v", report)
		}
		return err
	}).Err)
}

func (b *busy) migrate() {
	program := compile(b.t, fmt.Sprintf(`structure old = account( int balance ) ; structure account( int balance ; int extra%d := 0 )
		migrate old by proc( old a -> pntr ) ; account( a( balance ) )`, b.rounds))
	b.require(enginetest.With(engine.Config{Opened: b.open(b.medium)}, func(e *engine.Engine) error {
		_, err := e.Migrate(b.t.Context(), "migration.psa", program, checkpoint.MigrationOptions{})
		return err
	}).Err)
}

// audit requires the store to be consistent, and to have all that has been heard of.
func (b *busy) audit(m medium) {
	stored := b.consistent(m)
	for fact, n := range b.heard {
		if stored[fact] < n {
			b.t.Errorf("a client wrote %q with %d, but the store has %d", fact, n, stored[fact])
		}
	}
}

func (b *busy) command(m medium, argument string) enginetest.Outcome {
	c := engine.Config{Opened: b.open(m)}
	c.Options = []string{"pvm", "busy.psa", argument}
	got := enginetest.With(c, func(e *engine.Engine) error { return e.Run(b.t.Context(), "busy.psa", b.program) })
	b.require(got.Err)
	return got
}

// consistent requires each order that has been sent to be either applied once, or in the channel.
func (b *busy) consistent(m medium) facts {
	found := b.command(m, "audit")
	stored, want, queued := facts{}, facts{}, facts{}
	for line := range strings.Lines(found.Output) {
		var what, source string
		var n int
		_, err := fmt.Sscan(line, &what, &source, &n)
		switch b.require(err); what {
		case "queued":
			if queued[source]++; n != stored["applied "+source]+queued[source] {
				b.t.Errorf("order %d of %s is out of place:\n%s", n, source, found.Output)
			}
			want["sent "+source]++
			continue
		case "applied":
			want["applied "+source], want["sent "+source] = n, n
			for i := 1; i <= n; i++ {
				want[fmt.Sprint("balance ", i%5)] += i
				want[fmt.Sprint("balance ", i%7)] -= i
			}
		}
		stored[what+" "+source] = n
	}
	if diff := cmp.Diff(want, stored, cmpopts.IgnoreMapEntries(func(_ string, n int) bool { return n == 0 })); diff != "" {
		b.t.Errorf("the store (-want +got):\n%s", diff)
	}
	return stored
}
