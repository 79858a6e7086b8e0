package client_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/pvm/pvm/checkpoint/internal/rig"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

func TestAWaitEndsWithItsContextOrItsTime(t *testing.T) {
	c := rig.Connect(t, rig.NewPath(t))
	refused := func() error { return pstore.ErrLocked }
	c.Wait = func() time.Duration { return 5 * time.Millisecond }
	if err := c.Await(refused); err != pstore.ErrLocked {
		t.Errorf("when the time is up: %v", err)
	}
	cause := errors.New("enough")
	ctx, cancel := context.WithTimeoutCause(t.Context(), 5*time.Millisecond, cause)
	defer cancel()
	c.Context, c.Wait = func() context.Context { return ctx }, func() time.Duration { return time.Hour }
	if err := fault.Try(func() { _ = c.Await(refused) }); !errors.Is(err, cause) {
		t.Errorf("when the context ends: %v", err)
	}
}

func TestAStarvingAttemptShutsOthersOutUntilItWaits(t *testing.T) {
	path := rig.NewPath(t)
	c, other := rig.Connect(t, path), rig.Connect(t, path)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	shutOut := func() bool {
		defer other.Unlock()
		return other.Store.Lock(ended) != nil
	}
	if c.BeginAttempt(4); shutOut() {
		t.Error("it took the lock after four conflicts")
	}
	if c.BeginAttempt(5); !shutOut() || !c.Exclusive() {
		t.Error("it did not take the lock after five")
	}
	c.Wait = func() time.Duration { return time.Second }
	if err := c.Await(func() error { return other.Store.Lock(ended) }); err != nil {
		t.Errorf("it kept the lock from one that it waited for: %v", err)
	}
}
