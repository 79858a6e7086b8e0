package postgres

import (
	"context"
	"fmt"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

const (
	newsChannel = "pvm"
	// unaskedFor bounds how late news can be, if its writer died before telling, or had looked for listeners before this one began.
	unaskedFor = time.Second
)

// news is what a second connection to the home has heard. That holds listenLock, shared, so that
// offers need notify only if somebody listens.
type news struct {
	stop      func()
	listening atomic.Bool
	heard     atomic.Int64 // the highest generation
	wake      atomic.Pointer[func()]
	// asked is when the home last was, and sure says that the listening had begun by then.
	asked time.Time
	sure  bool
}

// HasNews implements pstore.Telling.
func (s *Store) HasNews(wake func()) bool {
	if s.format < format || s.broken != nil || s.options.At != "" {
		return true
	} else if s.news == nil {
		s.news = &news{}
		s.news.wake.Store(&wake)
		s.news.listen(s.home)
	}
	n := s.news
	n.wake.Store(&wake)
	listening := n.listening.Load()
	if listening && n.sure && n.heard.Load() <= s.snapshot.generation && time.Since(n.asked) < unaskedFor {
		return false
	}
	n.asked, n.sure = time.Now(), listening
	return true
}

func (n *news) listen(home *server) {
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan struct{})
	n.stop = func() { cancel(); <-ended }
	statements := fmt.Sprintf(`select set_config('idle_session_timeout', '0', false) where current_setting('idle_session_timeout', true) is not null;
		listen %s; select pg_advisory_lock_shared(%d)`, newsChannel, listenLock)
	heard := func(payload string) {
		if generation, err := strconv.ParseInt(payload, 10, 64); err == nil && generation > n.heard.Load() {
			n.heard.Store(generation)
			(*n.wake.Load())()
		}
	}
	go func() {
		defer close(ended)
		for ctx.Err() == nil {
			// Without this connection the client polls, so its errors do not matter.
			_ = wire.Listen(ctx, home.config, statements, func() { n.listening.Store(true) }, heard)
			n.listening.Store(false)
			n.heard.Store(0)
			select {
			case <-time.After(time.Second):
			case <-ctx.Done():
			}
		}
	}()
}
