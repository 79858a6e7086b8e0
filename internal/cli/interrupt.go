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

// interruptible returns a context that Ctrl-C ends. The machine heeds that at
// once, unless it is waiting for input or for the disk. With insist, the
// process then exits anyway, which the store is made to survive.
func interruptible(insist bool) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(context.Background())
	done := make(chan struct{})
	// Handling signals takes a thread, which is dearer than a short program.
	// Until then Ctrl-C ends the process, as it does by default.
	delay := time.Duration(0)
	if insist {
		delay = time.Millisecond
	}
	watcher := time.AfterFunc(delay, func() {
		signals := make(chan os.Signal, 1)
		signal.Notify(signals, os.Interrupt)
		defer signal.Stop(signals)
		select {
		case <-signals:
			cancel(errInterrupted)
		case <-done:
			return
		}
		if insist {
			select {
			case <-time.After(grace):
				fmt.Fprintln(os.Stderr, "pvm:", errInterrupted)
				os.Exit(statusInterrupted)
			case <-done:
			}
		}
	})
	return ctx, func() {
		watcher.Stop()
		close(done)
		cancel(nil)
	}
}
