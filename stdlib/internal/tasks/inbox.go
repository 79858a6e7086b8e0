package tasks

import (
	"sync"
	"sync/atomic"

	"github.com/pvm/pvm/internal/fault"
)

// An inbox holds what other goroutines have for the machine's to do.
type inbox struct {
	hasNews atomic.Bool
	mu      sync.Mutex
	news    []func()
	spare   []func() // only the machine's goroutine uses this
}

// Post has the machine's goroutine call a function between two turns. Any goroutine may call it.
func (s *Scheduler) Post(f func()) {
	in := &s.inbox
	in.mu.Lock()
	in.news = append(in.news, f)
	first := !in.hasNews.Swap(true)
	if in.mu.Unlock(); first {
		s.Machine.Wake()
	}
}

func (s *Scheduler) takeNews() {
	in := &s.inbox
	if !in.hasNews.Load() || s.saving.midTurn {
		return
	}
	in.mu.Lock()
	news := in.news
	in.news = in.spare
	in.hasNews.Store(false)
	in.mu.Unlock()
	last := s.ready.last
	for _, f := range news {
		f()
	}
	clear(news)
	// Whatever has woken a task may follow a commit of another process's, which the task must see.
	if in.spare = news[:0]; s.ready.last != last {
		s.catchUp()
	}
}

// catchUp moves to the newest state. A worker outlives a store that is out of reach. It refuses the
// new requests, which would have to see that state, and its other tasks meet the trouble if they commit.
func (s *Scheduler) catchUp() {
	err := fault.Try(s.Transaction.CatchUp)
	if err == nil {
		return
	} else if s.requireGoingOn(err); s.worker == nil || !fault.Is(err, fault.IO) {
		fault.Throw(err)
	}
	s.worker.report(s, err)
	for t, next := s.ready.first, (*Task)(nil); t != nil; t = next {
		if next = t.next; t.isRepeatable() {
			s.remove(t)
			t.Stopped(Stopped{err})
		}
	}
}
