// Package soak gives tests the flags that widen them. A test has three forms:
//
//	go test             quick: each check is made, on a few seeds or a sample of the cases
//	go test -soak 0     full: on all of its usual seeds and cases
//	go test -soak 20m   long: the full form, and then new seeds for that long
//
// The first two always draw the same seeds.
package soak

import (
	"flag"
	"iter"
	"math/rand/v2"
	"runtime/debug"
	"time"
)

var (
	isFull bool
	length time.Duration
	chosen = flag.Uint64("seed", 0, "run only this seed, or start a soak from it")
)

func init() {
	// Objects live outside Go's heap, which is so small that collecting it would take half of a test's time.
	debug.SetGCPercent(800)
	flag.Func("soak", "run the tests in full, and then with new seeds for this `duration`", func(text string) (err error) {
		length, err = time.ParseDuration(text)
		isFull = true
		return err
	})
}

// Pick returns the value for the form in hand. The long form takes the full one's.
func Pick[T any](quick, full T) T {
	if isFull {
		return full
	}
	return quick
}

// IsQuick reports whether the form is the quick one.
func IsQuick() bool { return !isFull }

// IsLong reports whether the form is the long one.
func IsLong() bool { return length > 0 }

// Begin starts the clock of a long soak, and returns a function that reports whether time is left.
func Begin() (hasTime func() bool) {
	end := time.Now().Add(length)
	return func() bool { return time.Now().Before(end) }
}

// Chosen returns the seed that -seed has given, or 0.
func Chosen() uint64 { return *chosen }

// IsReplay reports whether only that seed is to run.
func IsReplay() bool { return *chosen != 0 && !IsLong() }

// Seeds yields so many seeds from 1 up, and then new ones while a soak has time left.
func Seeds(quick, full uint64) iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		hasTime, first, count := Begin(), uint64(1), Pick(quick, full)
		further := rand.Uint64N(1 << 40)
		if *chosen != 0 {
			first, count, further = *chosen, 1, *chosen+1
		}
		for seed := first; seed < first+count; seed++ {
			if !yield(seed) {
				return
			}
		}
		for seed := further; hasTime() && yield(seed); seed++ {
		}
	}
}
