package stable

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/pvm/pvm/stable/block"
)

// Clients tell each other about themselves through locks on bytes far past the
// end of the device, which die with their process. The length of a lock that
// must name its holder is the process number plus one.
const (
	flagStart   = 1 << 57 // and then a byte for each flag
	gateStart   = 1 << 58 // held by the client that is next in line to write
	writerStart = 1 << 59
	claimStart  = 1 << 60 // and then claimSpan bytes for each name; see claims.go
	leaseStart  = 1 << 61 // and then a byte for each number
	pinStart    = 1 << 62 // see pins.go

	claimSpan = 1 << 32
)

func signed(start int64) block.Range {
	return block.Range{Start: start, End: start + processID() + 1}
}

var processID = sync.OnceValue(func() int64 { return int64(os.Getpid()) })

// holder names the other client, if any, that has the signed lock at start, which
// may be joined to others.
func (c *client) holder(start int64) (who string, err error) {
	switch held, found, err := c.disk.Device.FindLock(block.Range{Start: start, End: start + 1}); {
	case !found:
		return "", err
	case held.Start >= writerStart && held.Start%claimSpan == 0 && held.End%claimSpan > 1:
		return fmt.Sprint("process ", held.End%claimSpan-1), nil
	}
	return "another process", nil
}

// Lock obtains the right to write, unless it has it. It tries at least once, and
// waits until ctx ends; the error then wraps both ErrLocked and that of ctx.
func (v *Volume) Lock(ctx context.Context) error {
	if v.locked || v.failure != nil {
		return v.failure
	}
	if v.pace.noteAsking(); v.resumeTurn() {
		return nil
	}
	err := v.await(ctx)
	if err == nil {
		v.locked, v.turn = true, v.turn+1
	} else if err == ctx.Err() {
		who, _ := v.holder(writerStart)
		err = fmt.Errorf("%w: %s is committing (%w)", ErrLocked, cmp.Or(who, "another process"), err)
	}
	return err
}

// grace is how long after passing the gate a client may go round it.
const grace = 4 * time.Millisecond

// await takes the lock. The system lets a running client snatch a lock back before
// a waiting one has woken, so the way is through a gate, which the waiter keeps
// shut. A run of short turns is spared the cost of that.
func (c *client) await(ctx context.Context) error {
	dev, gate := c.disk.Device, block.Range{Start: gateStart, End: gateStart + 1}
	if time.Since(c.passed) < grace {
		if err := dev.AwaitLock(ended(), signed(writerStart)); err != context.Canceled {
			return err
		}
	}
	if err := dev.AwaitLock(ctx, gate); err != nil {
		return err
	}
	defer c.unlock(gate)
	err := dev.AwaitLock(ctx, signed(writerStart))
	if err == nil {
		c.passed = time.Now()
	}
	return err
}

// ended returns a context that allows no waiting.
var ended = sync.OnceValue(func() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
})

// Locked reports whether the client has the lock.
func (v *Volume) Locked() bool { return v.locked }

// Unlock gives up the lock, if the client has it and others could want it. They
// may get it a moment later; see linger.go.
func (v *Volume) Unlock() {
	v.pair.Reach(v.position())
	if !v.locked || v.options.Private {
		return
	}
	if v.locked = false; v.mayLinger() {
		v.linger()
	} else {
		v.unlock(signed(writerStart))
	}
}

// unlock has no error to return, since releasing a lock on an open device does
// not fail.
func (c *client) unlock(r block.Range) { _ = c.disk.Device.Unlock(r) }

// A Lease is the numbers from First up to, but not including, End. They are
// below 1<<60.
type Lease struct{ First, End uint64 }

func (l Lease) bytes() block.Range {
	return block.Range{Start: leaseStart + int64(l.First), End: leaseStart + int64(l.End)}
}

// Lease takes count numbers, from first on or as little above as may be, that no
// other client has. They are this one's until EndLease or Close.
func (v *Volume) Lease(first, count uint64) (Lease, error) {
	for first < 1<<60 {
		l := Lease{first, first + count}
		if ok, err := v.disk.Device.Lock(l.bytes(), block.Exclusive); ok || err != nil {
			return l, err
		}
		held, found, err := v.disk.Device.FindLock(l.bytes())
		if err != nil {
			return Lease{}, err
		}
		if found && held.Start < leaseStart {
			break
		} else if found {
			first = uint64(held.End - leaseStart)
		}
	}
	return Lease{}, errWholeFileLocked()
}

// EndLease gives up what Lease returned.
func (v *Volume) EndLease(l Lease) { v.unlock(l.bytes()) }

func errWholeFileLocked() error {
	return fmt.Errorf("%w: another program has locked the whole file", ErrLocked)
}
