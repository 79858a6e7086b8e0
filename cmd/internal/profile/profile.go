// Package profile finds where a program's time goes, by procedure and line.
//
// A clock ticks in a goroutine of its own. It notes the time that has passed under what the machine
// is busy with, and asks for a sample. The machine gives its stack at the end of the present line,
// and is charged with all that has been noted.
package profile

import (
	"encoding/binary"
	"io"
	"iter"
	"sync"
	"time"

	pprof "github.com/google/pprof/profile"
	"golang.org/x/sys/unix"

	"github.com/pvm/pvm/internal/activity"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/engine"
)

const (
	period    = 2 * time.Millisecond
	mostCalls = 128 // of a stack, from the newest
	// leastWork is well above what a tick costs. In a period that has used less, the machine was waiting.
	leastWork = period / 8
)

// titles name the frames that stand for the machine's own work.
var titles = [activity.Kinds]string{
	activity.Faulting: "(faults)", activity.Committing: "(commits)", activity.Collecting: "(collection)", activity.Idle: "(no task ready)",
}

// A cost has the values of a sample.
type cost [3]int64

const (
	ticks = iota
	processor
	elapsed
)

func (c *cost) add(more []int64) {
	for i, n := range more {
		c[i] += n
	}
}

// A Profile is that of one engine.
type Profile struct {
	pprof.Profile
	functions map[pprof.Function]*pprof.Function // by all but their IDs
	locations map[pprof.Line]*pprof.Location
	texts     map[*pprof.Location]string
	samples   map[string]*pprof.Sample // by the IDs of their locations
	totals    [activity.Kinds]cost

	mu      sync.Mutex
	pending [activity.Kinds]cost

	stop, stopped chan struct{}
}

// Start must come before the engine loads any code.
func Start(e *engine.Engine) *Profile {
	cpu := &pprof.ValueType{Type: "cpu", Unit: "nanoseconds"}
	p := &Profile{
		Profile: pprof.Profile{
			SampleType:        []*pprof.ValueType{ticks: {Type: "samples", Unit: "count"}, processor: cpu, elapsed: {Type: "wall", Unit: "nanoseconds"}},
			DefaultSampleType: cpu.Type, PeriodType: cpu, Period: int64(period), TimeNanos: time.Now().UnixNano(),
			Mapping: []*pprof.Mapping{{ID: 1, File: "pvm", HasFunctions: true, HasFilenames: true, HasLineNumbers: true}},
		},
		functions: map[pprof.Function]*pprof.Function{}, locations: map[pprof.Line]*pprof.Location{},
		texts: map[*pprof.Location]string{}, samples: map[string]*pprof.Sample{},
		stop: make(chan struct{}), stopped: make(chan struct{}),
	}
	e.Heap.Spaces.Activity = new(activity.Gauge)
	go p.tick(e.Heap.Spaces.Activity, e.Machine.SampleWith(p.charge))
	return p
}

// IsOne reports whether a file holds a profile.
func IsOne(file io.Reader) bool {
	const largest = 64 << 20
	p, err := pprof.Parse(io.LimitReader(file, largest))
	return err == nil && len(p.SampleType) > 0
}

// processorTime returns that of all the process's threads.
func processorTime() int64 {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &now) // both systems have that clock
	return now.Nano()
}

func (p *Profile) tick(gauge *activity.Gauge, requestSample func()) {
	defer close(p.stopped)
	ticker, used, last := time.NewTicker(period), processorTime(), time.Now()
	defer ticker.Stop()
	for {
		select {
		case <-p.stop:
			return
		case <-ticker.C:
		}
		p.mu.Lock()
		kind, nowUsed, now := gauge.Now(), processorTime(), time.Now()
		work := nowUsed - used
		if work < int64(leastWork) {
			work = 0
		}
		p.pending[kind].add([]int64{ticks: 1, processor: work, elapsed: int64(now.Sub(last))})
		p.mu.Unlock()
		if used, last = nowUsed, now; kind != activity.Idle {
			requestSample()
		}
	}
}

// Stop must come before the profile is read.
func (p *Profile) Stop() {
	close(p.stop)
	<-p.stopped
	p.charge(func(func(*bytecode.Proc, bytecode.Line) bool) {})
	p.DurationNanos = time.Now().UnixNano() - p.TimeNanos
}

func (p *Profile) charge(calls iter.Seq2[*bytecode.Proc, bytecode.Line]) {
	p.mu.Lock()
	pending := p.pending
	clear(p.pending[:])
	p.mu.Unlock()
	var stack []*pprof.Location
	for proc, line := range calls {
		if stack = append(stack, p.placeOf(proc, line)); len(stack) == mostCalls {
			break
		}
	}
	for kind, c := range pending {
		switch p.totals[kind].add(c[:]); {
		case c[ticks] == 0:
		case activity.Kind(kind) == activity.Idle:
			p.record(c, p.titled(titles[kind]))
		case titles[kind] != "":
			p.record(c, append([]*pprof.Location{p.titled(titles[kind])}, stack...)...)
		case stack == nil:
			p.record(c, p.titled("(outside the program)"))
		default:
			p.record(c, stack...)
		}
	}
}

func (p *Profile) record(c cost, stack ...*pprof.Location) {
	var key []byte
	for _, l := range stack {
		key = binary.AppendUvarint(key, l.ID)
	}
	s := p.samples[string(key)]
	if s == nil {
		s = &pprof.Sample{Location: stack, Value: make([]int64, len(c))}
		p.samples[string(key)], p.Sample = s, append(p.Sample, s)
	}
	(*cost)(s.Value).add(c[:])
}
