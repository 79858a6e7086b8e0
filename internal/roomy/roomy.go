// Package roomy, when imported, makes the main goroutine's stack as large as a short
// run needs. It imports nothing, so that this happens before most packages are
// initialised: growing the stack in steps, under many calls, touches some 30 more pages.
package roomy

func init() { grow(0) }

//go:noinline
func grow(i int) byte {
	var room [24 << 10]byte
	return room[i]
}
