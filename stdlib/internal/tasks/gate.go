package tasks

import (
	"sync"
	"sync/atomic"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/turns"
	"github.com/pvm/pvm/pstore"
)

// A gate keeps what would leave the process until the commits that it follows are durable.
// Those are written at once, and synced on another goroutine, one sync at a time. So all the
// turns that end during one sync share the next.
//
// Invariant: a crash can lose only commits of which nothing outside has heard.
type gate struct {
	store   pstore.Deferring // nil while commits are durable when they return
	held    []func(failure error)
	syncing bool
	// ended has the last step of that sync, once it is over. If behind, another must follow at once.
	ended   atomic.Pointer[func() error]
	behind  atomic.Bool
	running sync.WaitGroup
	failure error // of a sync
}

func (g *gate) connect(t turns.Transaction) {
	if g.store == nil {
		if g.store = t.Deferring(); g.store != nil {
			g.store.DeferSyncs(true)
		}
	}
}

func (g *gate) isOpen() bool { return g.failure == nil && (g.store == nil || g.store.IsSynced()) }

func release(held []func(error), failure error) {
	for _, f := range held {
		f(failure)
	}
}

// AfterSync calls a function, on any goroutine, once all that the machine has seen so far is
// durable, or cannot be made so. The function must not wait.
func (s *Scheduler) AfterSync(f func(failure error)) {
	if s.gate.connect(s.Transaction); s.gate.isOpen() {
		f(nil)
	} else {
		s.gate.held = append(s.gate.held, f)
	}
}

// tendGate starts a sync, if one is needed and none is under way.
func (s *Scheduler) tendGate() {
	g := &s.gate
	if g.syncing {
		g.behind.Store(true)
		end := g.ended.Swap(nil)
		if end == nil {
			return
		}
		g.syncing = false
		g.fail((*end)())
	}
	if g.failure != nil {
		fault.Throw(g.failure)
	}
	held := g.held
	if g.held = nil; g.isOpen() {
		release(held, nil)
		return
	}
	sync, end := g.store.BeginSync()
	g.syncing = true
	g.behind.Store(false)
	g.running.Go(func() {
		err := sync()
		release(held, err)
		g.ended.Store(new(func() error { return end(err) }))
		if s.Machine.Wake(); g.behind.Load() {
			s.Machine.RequestAttention()
		}
	})
}

func (g *gate) fail(err error) {
	if err != nil && g.failure == nil {
		f := fault.New(fault.IO, "the latest commits may be lost, though nothing that followed them has been let out: %v", err)
		f.Fatal, g.failure = true, f
	}
}

func (g *gate) syncNow() error {
	if !g.isOpen() && g.failure == nil {
		sync, end := g.store.BeginSync()
		g.fail(end(sync()))
	}
	release(g.held, g.failure)
	g.held = nil
	return g.failure
}

// Settle waits until all that the machine has seen is durable. It may be called on nil.
func (s *Scheduler) Settle() {
	if s != nil {
		s.gate.connect(s.Transaction)
		fault.Check(s.gate.syncNow())
	}
}

func (s *Scheduler) closeGate() error {
	g := &s.gate
	g.connect(s.Transaction) // even a run that has only read may have output to flush
	if g.running.Wait(); g.store != nil {
		defer g.store.DeferSyncs(false)
	}
	return g.syncNow()
}
