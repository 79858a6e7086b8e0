//go:build linux || darwin

package block

import (
	"context"
	"io/fs"
	"os"
	"sync"

	"golang.org/x/sys/unix"
)

// A waiter is a goroutine that waits in the kernel for a lock. It cannot be
// called back, so one that is no longer wanted gives the lock up on getting it.
type waiter struct {
	mu               sync.Mutex
	wanted, finished bool
	result           chan error
}

// want says whether the lock is wanted, and reports whether that was in time.
func (w *waiter) want(wanted bool) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.wanted = wanted
	return !w.finished
}

func (f *file) AwaitLock(ctx context.Context, r Range) error {
	// An earlier waiter must be taken up again, or it would release our lock.
	w := f.abandoned[r]
	delete(f.abandoned, r)
	if w == nil || !w.want(true) {
		ok, err := f.Lock(r, Exclusive)
		switch {
		case ok || err != nil:
			return err
		case ctx.Err() != nil:
			return ctx.Err()
		case ctx.Done() == nil:
			_, err := fcntl(f.File, awaitLock, unix.F_WRLCK, r)
			return err
		}
		if w, err = f.startWaiter(r); err != nil {
			return err
		}
	}
	select {
	case err := <-w.result:
		return err
	case <-ctx.Done():
	}
	if !w.want(false) {
		return <-w.result
	}
	if f.abandoned == nil {
		f.abandoned = map[Range]*waiter{}
	}
	f.abandoned[r] = w
	return ctx.Err()
}

func (f *file) startWaiter(r Range) (*waiter, error) {
	// The waiter has a descriptor of its own, since it may outlive ours.
	fd, err := unix.FcntlInt(f.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, &fs.PathError{Op: "lock", Path: f.Name(), Err: err}
	}
	own := os.NewFile(uintptr(fd), f.Name())
	w := &waiter{wanted: true, result: make(chan error, 1)}
	go func() {
		_, err := fcntl(own, awaitLock, unix.F_WRLCK, r)
		w.mu.Lock()
		defer w.mu.Unlock()
		if w.finished = true; err == nil && !w.wanted {
			_, err = fcntl(own, setLock, unix.F_UNLCK, r)
		}
		own.Close()
		w.result <- err
	}()
	return w, nil
}
