package stream

import (
	"bytes"
	"context"

	"github.com/pvm/pvm/internal/blocking"
)

// A Need says how much input a read needs, so that it will not wait.
type Need func(ahead []byte) bool

// The needs.
var (
	AByte Need = func(ahead []byte) bool { return len(ahead) > 0 }
	ALine Need = func(ahead []byte) bool { return bytes.IndexByte(ahead, '\n') >= 0 }
	// An Item is ended by white space, and may follow more.
	AnItem Need = func(ahead []byte) bool { return bytes.ContainsAny(bytes.TrimLeft(ahead, " \t\r\n"), " \t\r\n") }
)

// An arrival is a read of the stream's file that goes on in another goroutine.
type arrival struct {
	done chan struct{}
	data []byte
	err  error
}

// Awaited returns nil if a read with the need can be made at once. Otherwise it starts to read the
// file, and returns a function that waits for that. The stream then has the bytes, or the failure.
func (s *Stream) Awaited(need Need) (wait func(context.Context)) {
	// A longer line is read by waiting, or the search for its end would be made again and again.
	const plenty = 1 << 20
	in := &s.input
	if s.in == nil || !in.isLive() {
		return nil
	}
	if a := in.arrival; a != nil && a.isDone() {
		if len(a.data) == 0 {
			return nil
		}
		in.fill(len(in.ahead) + len(a.data))
	}
	if need(in.ahead) || len(in.ahead) > plenty {
		return nil
	}
	if in.arrival == nil {
		if s.Before != nil {
			s.Before()
		}
		a, ctx, source := &arrival{done: make(chan struct{}), data: make([]byte, bufferSize)}, s.Context(), s.in
		in.arrival = a
		go func() {
			defer close(a.done)
			n, err := blocking.Read(ctx, source, a.data)
			if a.data, a.err = a.data[:n], err; err != nil && err == context.Cause(ctx) {
				a.err = nil // a later run may try again
			}
		}()
	}
	return in.arrival.wait
}

func (a *arrival) isDone() bool {
	select {
	case <-a.done:
		return true
	default:
		return false
	}
}

func (a *arrival) wait(ctx context.Context) {
	select {
	case <-a.done:
	case <-ctx.Done():
	}
}

// read reads the stream's file once, unless another goroutine has begun to.
func (in *input) read(p []byte) (int, error) {
	a, ctx := in.arrival, in.stream.Context()
	if a == nil {
		return blocking.Read(ctx, in.stream.in, p)
	}
	if a.wait(ctx); !a.isDone() {
		return 0, context.Cause(ctx)
	}
	n := copy(p, a.data)
	if a.data = a.data[n:]; len(a.data) > 0 || n > 0 && a.err != nil {
		return n, nil
	}
	in.arrival = nil
	return n, a.err
}
