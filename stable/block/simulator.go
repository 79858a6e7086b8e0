package block

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"time"
)

// A Simulator is a disk in memory that can fail and lose power. The zero value
// is an empty disk that does neither.
type Simulator struct {
	// Before, if not nil, is called before each operation. If it returns an
	// error the operation fails with it, in the worst way that a real one may:
	// a write is half done, and a sync forgets what it had to write.
	Before func(Op) error
	// Capacity, if not zero, is the size past which the disk is full.
	Capacity int64
	// Secretive tells only the handle whose sync failed, and not all that are open.
	Secretive bool

	mu       sync.Mutex
	visible  []byte   // what reads return
	durable  []byte   // what is sure to survive
	pending  []change // what lies between the two
	locks    []heldLock
	failures int // of syncs
}

// An Op is a kind of call on a Device.
type Op string

// The operations that Simulator.Before sees.
const (
	OpRead   Op = "read"
	OpWrite  Op = "write"
	OpSync   Op = "sync"
	OpSize   Op = "size"
	OpResize Op = "resize"
	OpLock   Op = "lock"
)

// A change is a write within one sector or, without data, a new size.
type change struct {
	off  int64
	data []byte
}

func (c change) apply(image []byte) []byte {
	end := int(c.off) + len(c.data)
	if end > len(image) {
		image = append(image, make([]byte, end-len(image))...)
	}
	if c.data == nil {
		return image[:end]
	}
	copy(image[c.off:], c.data)
	return image
}

type heldLock struct {
	Range
	mode  LockMode
	owner *simulated
}

// NewSimulator returns a disk that durably holds a copy of image.
func NewSimulator(image []byte) *Simulator {
	return &Simulator{visible: slices.Clone(image), durable: slices.Clone(image)}
}

// Open returns a new handle on the disk, as another process would have.
func (s *Simulator) Open() Device {
	s.mu.Lock()
	defer s.mu.Unlock()
	return &simulated{disk: s, heard: s.failures}
}

// Image returns a copy of what a reader of the disk sees.
func (s *Simulator) Image() []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.visible)
}

// PowerCut returns the disk that would be found if the power failed now, and
// leaves s running; Before may call it. The seed decides the fate of each
// sector written since the last sync. With seed 0 none survives, and with seed
// 1 all do. Other seeds drop some at random, which tears and reorders writes.
func (s *Simulator) PowerCut(seed uint64) *Simulator {
	s.mu.Lock()
	defer s.mu.Unlock()
	random := rand.New(rand.NewPCG(seed, uint64(len(s.pending))))
	survival := []float64{0.2, 0.5, 0.9, 0.99}[seed%4]
	if seed < 2 {
		survival = float64(seed)
	}
	image := slices.Clone(s.durable)
	for _, c := range s.pending {
		if random.Float64() < survival {
			image = c.apply(image)
		}
	}
	return &Simulator{Capacity: s.Capacity, Secretive: s.Secretive, visible: image, durable: slices.Clone(image)}
}

func (s *Simulator) record(c change) {
	s.visible = c.apply(s.visible)
	s.pending = append(s.pending, c)
}

func (s *Simulator) fits(size int64) error {
	if s.Capacity > 0 && size > max(s.Capacity, int64(len(s.visible))) {
		return fmt.Errorf("%w: no space left on the simulated disk", ErrFull)
	}
	return nil
}

// A simulated is one handle on a Simulator.
type simulated struct {
	disk   *Simulator
	closed bool
	heard  int // how many of the failures it need not be told of
}

// begin locks the disk, and returns the error that the operation is to fail with.
func (d *simulated) begin(op Op) (err error) {
	if d.closed {
		err = fs.ErrClosed
	} else if d.disk.Before != nil {
		err = d.disk.Before(op)
	}
	d.disk.mu.Lock()
	return err
}

func (d *simulated) end() { d.disk.mu.Unlock() }

func (d *simulated) ReadAt(p []byte, off int64) (int, error) {
	err := d.begin(OpRead)
	defer d.end()
	if err != nil {
		return 0, err
	}
	image := d.disk.visible
	n := copy(p, image[min(off, int64(len(image))):])
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

func (d *simulated) WriteAt(p []byte, off int64) (int, error) {
	err := d.begin(OpWrite)
	defer d.end()
	if d.closed {
		return 0, err
	}
	if err := d.disk.fits(off + int64(len(p))); err != nil {
		return 0, err
	}
	if err != nil {
		p = p[:len(p)/2/SectorSize*SectorSize]
	}
	for rest := slices.Clone(p); len(rest) > 0; {
		n := min(len(rest), SectorSize-int(off%SectorSize))
		d.disk.record(change{off, rest[:n]})
		rest, off = rest[n:], off+int64(n)
	}
	return len(p), err
}

func (d *simulated) WriteDurably(p []byte, off int64) error {
	if _, err := d.WriteAt(p, off); err != nil {
		return err
	}
	return d.sync(Range{off, off + int64(len(p))})
}

func (d *simulated) Sync() error { return d.sync(Range{0, math.MaxInt64}) }

// sync deals with the pending changes that start within r.
func (d *simulated) sync(r Range) error {
	err := d.begin(OpSync)
	defer d.end()
	if d.closed {
		return err
	}
	d.disk.pending = slices.DeleteFunc(d.disk.pending, func(c change) bool {
		within := r.Start <= c.off && c.off < r.End
		if within && (err == nil || c.data == nil) {
			d.disk.durable = c.apply(d.disk.durable)
		}
		return within
	})
	if err != nil {
		d.disk.failures++
	} else if d.heard < d.disk.failures && d.SharesFailures() {
		err = errors.New("another handle's sync has failed")
	}
	d.heard = d.disk.failures
	return err
}

func (d *simulated) SharesFailures() bool { return !d.disk.Secretive }

func (d *simulated) Size() (int64, error) {
	err := d.begin(OpSize)
	defer d.end()
	return int64(len(d.disk.visible)), err
}

func (d *simulated) Resize(size int64) error {
	err := d.begin(OpResize)
	defer d.end()
	if err == nil {
		err = d.disk.fits(size)
	}
	if err == nil {
		d.disk.record(change{off: size})
	}
	return err
}

func (d *simulated) Lock(r Range, mode LockMode) (bool, error) {
	err := d.begin(OpLock)
	defer d.end()
	if err != nil {
		return false, err
	}
	for _, l := range d.disk.locks {
		if l.owner != d && l.overlaps(r) && (mode == Exclusive || l.mode == Exclusive) {
			return false, nil
		}
	}
	d.cut(r)
	d.join(r, mode)
	return true, nil
}

// cut takes the bytes of r out of the handle's locks.
func (d *simulated) cut(r Range) {
	var left []heldLock
	for _, l := range d.disk.locks {
		if l.owner != d || !l.overlaps(r) {
			left = append(left, l)
			continue
		}
		for _, part := range [...]Range{{l.Start, r.Start}, {r.End, l.End}} {
			if part.Start < part.End {
				left = append(left, heldLock{part, l.mode, d})
			}
		}
	}
	d.disk.locks = left
}

// join makes one lock of r and those of the handle's, in the same mode, that touch it.
func (d *simulated) join(r Range, mode LockMode) {
	joined := r
	d.disk.locks = slices.DeleteFunc(d.disk.locks, func(l heldLock) bool {
		touches := l.owner == d && l.mode == mode && (l.End == r.Start || l.Start == r.End)
		if touches {
			joined = Range{min(joined.Start, l.Start), max(joined.End, l.End)}
		}
		return touches
	})
	d.disk.locks = append(d.disk.locks, heldLock{joined, mode, d})
}

func (d *simulated) AwaitLock(ctx context.Context, r Range) error {
	for {
		if ok, err := d.Lock(r, Exclusive); ok || err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(50 * time.Microsecond):
		}
	}
}

// Unlock cannot be made to fail, as a real one does not.
func (d *simulated) Unlock(r Range) error {
	d.disk.mu.Lock()
	defer d.disk.mu.Unlock()
	d.cut(r)
	return nil
}

func (d *simulated) FindLock(r Range) (Range, bool, error) {
	err := d.begin(OpLock)
	defer d.end()
	if err != nil {
		return Range{}, false, err
	}
	for _, l := range d.disk.locks {
		if l.owner != d && l.overlaps(r) {
			return l.Range, true, nil
		}
	}
	return Range{}, false, nil
}

func (d *simulated) Close() error {
	d.disk.mu.Lock()
	defer d.disk.mu.Unlock()
	d.closed = true
	d.disk.locks = slices.DeleteFunc(d.disk.locks, func(l heldLock) bool { return l.owner == d })
	return nil
}
