// Package signals makes a command follow the shell's conventions.
//
// A signal that is caught, so that the command can clean up, is also what the process
// then dies by: only that tells a shell to stop its script too. SIGINT and SIGHUP stay
// ignored if they were inherited so. Go's runtime replaces the handlers of the other
// signals before any package starts, and does not tell what they were.
package signals

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"sync/atomic"
	"syscall"
	"time"
)

// ErrInterrupted is the cause of a context that a signal has ended.
var ErrInterrupted = errors.New("interrupted")

// Ending lists the signals that ask a command to end.
var Ending = []os.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP}

var (
	caught      atomic.Int32 // the signal that the process is to die by, or 0
	beforeDying atomic.Pointer[func()]
)

// notify is signal.Notify for those of the signals that are not ignored.
func notify(c chan<- os.Signal, signals ...os.Signal) {
	for _, s := range signals {
		if !signal.Ignored(s) {
			signal.Notify(c, s)
		}
	}
}

// Catch calls first when one of the signals arrives, and notes it for DieIfCaught. A
// second signal ends the process at once. They are heeded from before Catch returns,
// until release is called.
func Catch(first func(), signals ...os.Signal) (release func()) {
	// One request may come twice: timeout signals its child and then its whole group.
	const echo = 250 * time.Millisecond
	var came time.Time
	return Watch(func(s os.Signal) {
		if caught.CompareAndSwap(0, int32(s.(syscall.Signal))) {
			came = time.Now()
			first()
		} else if time.Since(came) > echo {
			Die(s)
		}
	}, signals...)
}

// Watch calls handle for each of the signals that arrives, one at a time, until
// release is called. That waits for those which have arrived to be handled.
func Watch(handle func(os.Signal), signals ...os.Signal) (release func()) {
	arrived, done := make(chan os.Signal, 1), make(chan struct{})
	notify(arrived, signals...)
	go func() {
		defer close(done)
		for s := range arrived {
			handle(s)
		}
	}()
	return func() {
		signal.Stop(arrived)
		close(arrived)
		<-done
	}
}

// Interruptible returns a context that Ctrl-C ends, within parent. The process goes on.
func Interruptible(parent context.Context) (ctx context.Context, release func()) {
	ctx, cancel := context.WithCancelCause(parent)
	stop := Watch(func(os.Signal) { cancel(ErrInterrupted) }, os.Interrupt)
	return ctx, func() {
		stop()
		cancel(nil)
	}
}

// Caught reports whether Catch has noted a signal.
func Caught() bool { return caught.Load() != 0 }

// DieIfCaught ends the process if Catch has noted a signal.
func DieIfCaught() {
	if Caught() {
		Die(syscall.Signal(caught.Load()))
	}
}

// BeforeDying sets the one function that Die calls first.
func BeforeDying(f func()) { beforeDying.Store(&f) }

// Die ends the process by a signal.
func Die(s os.Signal) {
	if f := beforeDying.Load(); f != nil {
		(*f)()
	}
	number := s.(syscall.Signal)
	// The first process of a container cannot be killed by its own signal.
	if pid := os.Getpid(); pid != 1 {
		signal.Reset(s)
		if syscall.Kill(pid, number) == nil {
			time.Sleep(10 * time.Second) // another thread may be the one that takes it
		}
	}
	os.Exit(128 + int(number))
}
