package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"time"
)

var errInterrupted = errors.New("interrupted")

// grace is how long an interrupted program gets to stop, and say where it was.
const grace = time.Second

// interruptible returns a context that the first of the signals ends. They are
// heeded from before it returns.
func interruptible(heeded ...os.Signal) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, heeded...)
	go func() {
		select {
		case <-signals:
		case <-ctx.Done():
		}
		signal.Stop(signals)
		cancel(errInterrupted)
	}()
	return ctx, func() { cancel(nil) }
}

// expendable returns a context that Ctrl-C ends. The machine heeds that at
// once, unless it is waiting for input or for the disk. The process then exits
// anyway, which the store is made to survive.
func expendable() (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(context.Background())
	done := make(chan struct{})
	// Handling signals takes a thread, which is dearer than a short program.
	// Until then Ctrl-C ends the process, as it does by default.
	watcher := time.AfterFunc(time.Millisecond, func() {
		signals := make(chan os.Signal, 1)
		signal.Notify(signals, os.Interrupt)
		defer signal.Stop(signals)
		select {
		case <-signals:
			cancel(errInterrupted)
		case <-done:
			return
		}
		select {
		case <-time.After(grace):
			fmt.Fprintln(os.Stderr, "pvm:", errInterrupted)
			os.Exit(statusInterrupted)
		case <-done:
		}
	})
	return ctx, func() {
		watcher.Stop()
		close(done)
		cancel(nil)
	}
}
