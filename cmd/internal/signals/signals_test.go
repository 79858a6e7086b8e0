package signals

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"testing"
	"time"
)

// The REPL ignores Ctrl-C between entries, so one that an entry misses is lost.
func TestSignalIsHeededAtOnce(t *testing.T) {
	ignored := make(chan os.Signal, 1)
	signal.Notify(ignored, os.Interrupt)
	defer signal.Stop(ignored)
	for try := range 200 {
		ctx, stop := Interruptible(t.Context())
		if err := syscall.Kill(os.Getpid(), syscall.SIGINT); err != nil {
			t.Fatal(err)
		}
		<-ignored
		select {
		case <-ctx.Done():
		case <-time.After(time.Minute):
		}
		if cause := context.Cause(ctx); cause != ErrInterrupted {
			t.Fatalf("try %d: the context ended with %v", try, cause)
		}
		stop()
	}
}
