// Package activity lets a profiler see, from another goroutine, what a machine is busy with.
package activity

import "sync/atomic"

// A Kind is something that a machine does.
type Kind int32

// The kinds.
const (
	Running Kind = iota // the program's own code, or a standard procedure
	Faulting
	Committing
	Collecting
	Idle // no task is ready

	Kinds = iota
)

// A Gauge shows the present kind. A nil one costs next to nothing.
type Gauge struct{ now atomic.Int32 }

// Now is for any goroutine.
func (g *Gauge) Now() Kind { return Kind(g.now.Load()) }

// Enter begins an activity, unless that is part of another. Give its result to Leave.
func (g *Gauge) Enter(k Kind) (entered bool) {
	return g != nil && g.now.CompareAndSwap(int32(Running), int32(k))
}

// Leave ends one.
func (g *Gauge) Leave(entered bool) {
	if entered {
		g.now.Store(int32(Running))
	}
}
