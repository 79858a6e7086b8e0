package pvm

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/stdlib"
)

// A Pool lends machines on one store, a transaction at a time. Any number of
// goroutines may use it at once.
type Pool struct {
	options Options
	folder  string // holds the store, if that is not kept
	// turns has an element for each machine that is lent. A channel serves its
	// senders in the order in which they came.
	turns  chan struct{}
	closed chan struct{}

	mu sync.Mutex
	// idle is a queue, so that no machine keeps an old snapshot while others work.
	idle      []*member
	lent      int
	functions []*function
	names     stdlib.Library // runs nothing, and only refuses a name that is taken
}

// OpenPool returns a pool of at most size machines, or GOMAXPROCS if size is 0. The
// caller must close it.
//
// The options apply to each machine, but the default heap is divided among them. The
// machines take turns at the streams. An empty Store gives them one store in the
// temporary folder, which Close removes.
func OpenPool(o Options, size int) (*Pool, error) {
	if size < 0 {
		return nil, plainError(fault.New(fault.Argument, "a pool cannot have %d machines", size))
	} else if size == 0 {
		size = runtime.GOMAXPROCS(0)
	}
	if o.Heap == 0 {
		o.Heap = max(engine.DefaultHeap()/int64(size), engine.MinHeap)
	}
	o.Args, o.Environment = slices.Clone(o.Args), slices.Clone(o.Environment)
	p := &Pool{options: withSharedStreams(o), turns: make(chan struct{}, size), closed: make(chan struct{})}
	if err := p.placeStore(); err != nil {
		return nil, err
	}
	first, err := p.openMember()
	if err != nil {
		return nil, errors.Join(err, p.Close())
	}
	p.idle = append(p.idle, first)
	return p, nil
}

// placeStore fixes where the store is, for the machines that are opened later too.
func (p *Pool) placeStore() error {
	kept := p.options.Store != ""
	if !kept {
		folder, err := os.MkdirTemp("", "pvm-pool-")
		if err != nil {
			return err
		}
		p.options.Store = filepath.Join(folder, "store")
	}
	store, err := engine.Location(p.options.Store).Absolute()
	if p.options.Store = string(store); !kept {
		p.folder, _ = filepath.Split(p.options.Store)
	}
	return err
}

func (p *Pool) openMember() (*member, error) {
	m, err := Open(p.options)
	if err != nil {
		return nil, err
	}
	return &member{seat: m.seat}, nil
}

// Register is [Machine.Register] for every Update and View that starts later. Several
// goroutines may run the function at once.
func (p *Pool) Register(name string, goFunction any) error {
	if p.isClosed() {
		return ErrClosed
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	return plainError(fault.Try(func() {
		f := newFunction(name, goFunction)
		f.addTo(&p.names, nil)
		p.functions = append(p.functions, f)
	}))
}

// Update calls work with a machine at the newest state, and commits if it returns nil.
// If it returns an error or panics, or ctx ends before the commit, nothing is
// committed. After a conflict Update calls work again, so work should change nothing
// outside the store that it cannot change twice.
//
// All that work does is one transaction: a program's commit() and transact join it.
// The machine and its Objects last until work returns. Work must not call Update or
// View, which could wait for it.
func (p *Pool) Update(ctx context.Context, work func(*Machine) error) error {
	return p.use(ctx, work, (*member).update)
}

// View calls work with a machine that sees one consistent state, with every
// commit that came before the call. It commits nothing: changes are dropped at the
// end, and a program's commit() of any fails with the code "read.only". Otherwise it is as
// [Pool.Update].
func (p *Pool) View(ctx context.Context, work func(*Machine) error) error {
	return p.use(ctx, work, (*member).view)
}

func (p *Pool) use(ctx context.Context, work func(*Machine) error, transact func(*member, *engine.Gate, func(*Machine) error) error) error {
	if work == nil {
		return plainError(fault.New(fault.Argument, "the function is nil"))
	}
	if err := p.awaitTurn(ctx); err != nil {
		return err
	}
	defer func() { <-p.turns }()
	m, err := p.take()
	if err != nil {
		return err
	}
	// A panic may have come from within the engine, which is then not used again.
	sound := false
	defer func() { p.putBack(m, sound) }()
	gate := m.engine.Guard(ctx)
	defer gate.Close()
	err = transact(m, gate, work)
	sound = m.tidy() == nil
	return err
}

func (p *Pool) awaitTurn(ctx context.Context) error {
	if p.isClosed() {
		return ErrClosed
	} else if err := checkContext(ctx); err != nil {
		return plainError(err)
	}
	select {
	case p.turns <- struct{}{}:
		return nil
	case <-p.closed:
		return ErrClosed
	case <-ctx.Done():
		return plainError(checkContext(ctx))
	}
}

// take returns an idle member or a new one, with all the pool's functions.
func (p *Pool) take() (m *member, err error) {
	p.mu.Lock()
	if p.isClosed() {
		p.mu.Unlock()
		return nil, ErrClosed
	}
	if p.lent++; len(p.idle) > 0 {
		m = p.idle[0]
		p.idle = slices.Delete(p.idle, 0, 1)
	}
	functions := p.functions
	p.mu.Unlock()
	if m == nil {
		if m, err = p.openMember(); err != nil {
			p.putBack(nil, false)
			return nil, err
		}
	}
	for _, f := range functions[m.registered:] {
		f.addTo(m.engine.Library, m.seat)
	}
	m.registered = len(functions)
	return m, nil
}

// putBack ends what take began. The outcome of the work is settled by now, so a
// failure to close is not reported.
func (p *Pool) putBack(m *member, sound bool) {
	if m != nil && !sound {
		_ = m.engine.Library.Reset() // or closing would write to a stream that may have panicked
		_ = m.engine.Close()
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.lent--; sound {
		p.idle = append(p.idle, m)
	}
	if p.isClosed() {
		_ = p.closeIdle()
	}
}

// Close closes the pool, and makes those who wait for a machine fail with [ErrClosed].
// It does not wait: an Update or a View that has begun runs to its end, and its machine
// is closed then. Closing again does nothing.
func (p *Pool) Close() error {
	if p.isClosed() {
		return nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.isClosed() {
		close(p.closed)
	}
	return plainError(p.closeIdle())
}

func (p *Pool) isClosed() bool {
	if p == nil || p.closed == nil {
		return true
	}
	select {
	case <-p.closed:
		return true
	default:
		return false
	}
}

func (p *Pool) closeIdle() (err error) {
	for _, m := range p.idle {
		err = errors.Join(err, m.engine.Close())
	}
	if p.idle = nil; p.lent == 0 && p.folder != "" {
		err = errors.Join(err, os.RemoveAll(p.folder))
	}
	return err
}
