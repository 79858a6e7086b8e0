// Package system says how much memory the operating system will let this process have.
package system

import (
	"math"
	"runtime"
	"sync"

	"golang.org/x/sys/unix"
)

// Unlimited is the answer where there is no limit, or it cannot be found.
const Unlimited = math.MaxInt64

// Container returns the bytes past which the process is killed: the least limit of its
// control group and of those above it.
var Container = sync.OnceValue(containerLimit)

// Addresses returns how many bytes of addresses are left to reserve under ulimit -v.
// Go's runtime has taken over a gigabyte before the first call, which settles the answer.
var Addresses = sync.OnceValue(func() int64 {
	const forThreads, forGo = 128 << 20, 32 << 20
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_AS, &limit) != nil || limit.Cur >= Unlimited {
		return Unlimited
	}
	// Go's heap keeps the addresses that it has once had. It takes some now, untouched, since
	// in a build with the C library each new thread takes what it can for malloc.
	if int64(limit.Cur)-addressesInUse() > 2*forThreads {
		runtime.KeepAlive(make([]byte, forGo))
	}
	left := max(int64(limit.Cur)-addressesInUse(), 0)
	return max(left-forThreads, left/2)
})
