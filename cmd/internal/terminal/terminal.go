// Package terminal puts a terminal in raw mode, and sees that it is put back however
// the process ends or stops.
//
// A Terminal is held between Hold and Release. While it is held it is raw, except from
// a Suspend until the process is next in the foreground.
package terminal

import (
	"context"
	"io"
	"os"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/chzyer/readline"
	"golang.org/x/sys/unix"

	"github.com/pvm/pvm/cmd/internal/signals"
)

// Config describes a use of a terminal.
type Config struct {
	Keyboard *os.File
	Screen   io.Writer
	// Enter and Leave are sent to the screen as raw mode begins and ends.
	Enter, Leave string
	// Resumed is called when raw mode begins again after a stop, in which others
	// have written to the screen.
	Resumed func()
	// Fatal lists the signals that nobody else catches, and that end the process.
	Fatal []os.Signal
}

// A Terminal is in use until it is closed.
type Terminal struct {
	Config
	ctx     context.Context // its end ends a wait for the foreground
	fd      int
	woken   chan struct{} // signalled once a SIGCONT has been dealt with
	unwatch []func()

	mu    sync.Mutex
	usual *readline.State // nil unless it is held
	raw   bool
}

const tick = 10 * time.Millisecond

// crashing lists the signals at which Go's runtime prints its stacks and exits, when
// another process sends them.
var crashing = []os.Signal{
	syscall.SIGQUIT, syscall.SIGABRT, syscall.SIGILL, syscall.SIGTRAP, syscall.SIGSYS, syscall.SIGSEGV, syscall.SIGBUS, syscall.SIGFPE,
}

// Open begins to watch the signals that concern a terminal.
func Open(ctx context.Context, c Config) *Terminal {
	ctx, cancel := context.WithCancel(ctx)
	t := &Terminal{Config: c, ctx: ctx, fd: int(c.Keyboard.Fd()), woken: make(chan struct{}, 1)}
	signals.BeforeDying(func() {
		t.mu.Lock() // for good, so that nothing makes it raw again
		t.restore()
	})
	t.unwatch = []func(){
		cancel,
		signals.Watch(signals.Die, slices.Concat(crashing, c.Fatal)...),
		signals.Watch(t.continued, syscall.SIGCONT),
	}
	return t
}

// Close releases the terminal, and ends the watch.
func (t *Terminal) Close() {
	t.Release()
	for _, unwatch := range t.unwatch {
		unwatch()
	}
}

// Hold makes the terminal raw, as soon as the process is in the foreground.
func (t *Terminal) Hold() (err error) {
	if !t.awaitForeground() {
		return context.Cause(t.ctx)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.usual, err = t.makeRaw()
	return err
}

// Release puts the terminal back as Hold found it.
func (t *Terminal) Release() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.restore()
	t.usual = nil
}

// Suspend does what Ctrl-Z does outside raw mode, and returns when the job goes on.
func (t *Terminal) Suspend() {
	t.mu.Lock()
	t.restore()
	t.mu.Unlock()
	select {
	case <-t.woken:
	default:
	}
	_ = syscall.Kill(0, syscall.SIGTSTP)
	// The stop comes a moment later, or never if there is no shell to undo it. However
	// long it lasts, it takes only one tick.
	for ticks := 0; ticks < 25 || !t.inForeground() && t.ctx.Err() == nil; ticks++ {
		select {
		case <-t.woken:
			return
		case <-time.After(tick):
		}
	}
	t.resume(false)
}

func (t *Terminal) continued(os.Signal) {
	t.resume(true)
	select {
	case t.woken <- struct{}{}:
	default:
	}
}

// resume makes a held terminal raw again. After a stop that Suspend did not make, it
// only seems to be raw, since the shell has set its own modes.
func (t *Terminal) resume(evenIfRaw bool) {
	if !t.awaitForeground() {
		return
	}
	t.mu.Lock()
	due := t.usual != nil && (evenIfRaw || !t.raw)
	if due {
		_, _ = t.makeRaw() // the next read reports a terminal that has gone
	}
	t.mu.Unlock()
	if due {
		t.Resumed()
	}
}

func (t *Terminal) makeRaw() (*readline.State, error) {
	before, err := readline.MakeRaw(t.fd)
	if err != nil {
		return nil, err
	}
	t.raw = true
	io.WriteString(t.Screen, t.Enter)
	return before, nil
}

func (t *Terminal) restore() {
	// In the background the modes are the shell's, and setting them would stop the process.
	if t.raw && t.inForeground() {
		_ = readline.Restore(t.fd, t.usual) // it fails only if the terminal has gone
		io.WriteString(t.Screen, t.Leave)
	}
	t.raw = false
}

// inForeground also holds for a terminal that has no say over this process.
func (t *Terminal) inForeground() bool {
	group, err := unix.IoctlGetInt(t.fd, unix.TIOCGPGRP)
	return err != nil || group == 0 || group == syscall.Getpgrp()
}

// awaitForeground polls, since no signal tells a running job that it has the terminal.
func (t *Terminal) awaitForeground() bool {
	for t.ctx.Err() == nil && !t.inForeground() {
		time.Sleep(5 * tick)
	}
	return t.ctx.Err() == nil
}
