package meeting

import (
	"slices"
	"time"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// A waiter looks for a deadlock while its process waits for a lock. Once it has waited a
// while it takes a seat, and raises flags that say what that seat has and what it wants.
// It then follows the others' flags, from lock to holder to the lock that is wanted next.
// Of the processes in a circle, only the one in the highest seat gives up.
//
// Invariant: while a seat's wants flag is up, its process lets go of no lock.
type waiter struct {
	*Locks
	wanted lock

	since, nextLook time.Time
	seat            int
	shown           []pstore.Flag // empty until it has a seat
}

const (
	seats   = 1 << 10
	serials = 1 << 43

	// Most waits are too brief to be worth a look.
	firstLook   = 20 * time.Millisecond
	longestLull = time.Second
)

func hasFlag(serial uint64, seat int) pstore.Flag {
	return firstHasFlag + pstore.Flag(serial)*seats + pstore.Flag(seat)
}

func wantsFlag(seat int, serial uint64) pstore.Flag {
	return firstWantsFlag + pstore.Flag(seat)*serials + pstore.Flag(serial)
}

func newWaiter(ls *Locks, wanted lock) *waiter {
	now := time.Now()
	return &waiter{Locks: ls, wanted: wanted, since: now, nextLook: now.Add(firstLook)}
}

// goOnWaiting returns false, as poll wants, or throws if this process must give up.
func (w *waiter) goOnWaiting() bool {
	if len(w.held) == 0 || time.Now().Before(w.nextLook) {
		return false
	}
	if len(w.shown) > 0 || w.sit() {
		if circle := w.circle(); len(circle) > 0 && w.mustYield(circle) && w.isStuck(circle) {
			fault.Throwf(fault.Locked, "cannot lock object %d: that is a deadlock, since %d processes would each wait for a lock that the next holds; "+
				"unlock and try again, or have every process take its locks in the same order", w.wanted.key, len(circle)+1)
		}
	}
	w.nextLook = time.Now().Add(min(time.Since(w.since), longestLull))
	return false
}

// sit takes a seat, if there is one, and shows what the process has and wants.
func (w *waiter) sit() bool {
	flag, ok := w.raiseAny(span{firstSeatFlag, seats}, 0)
	if !ok {
		return false
	}
	w.seat, w.shown = int(flag-firstSeatFlag), append(w.shown, flag)
	for _, l := range w.held {
		w.show(hasFlag(l.serial, w.seat))
	}
	w.show(wantsFlag(w.seat, w.wanted.serial))
	return true
}

func (w *waiter) show(flag pstore.Flag) {
	w.raise(flag)
	w.shown = append(w.shown, flag)
}

// leave lowers the flags, and the seat's last.
func (w *waiter) leave() {
	for _, flag := range slices.Backward(w.shown) {
		w.lower(flag)
	}
}

// A link is another waiter, which has the lock that the one before it wants.
type link struct {
	seat       int
	has, wants uint64
}

// circle returns the links that lead back to a lock of this process, or none.
func (w *waiter) circle() (links []link) {
	for serial := w.wanted.serial; !slices.ContainsFunc(w.held, func(l lock) bool { return l.serial == serial }); {
		seat, ok := w.firstRaised(span{hasFlag(serial, 0), seats})
		if !ok || slices.ContainsFunc(links, func(l link) bool { return l.seat == seat }) {
			return nil
		}
		wants, ok := w.firstRaised(span{wantsFlag(seat, 0), serials})
		if !ok {
			return nil
		}
		links, serial = append(links, link{seat, serial, uint64(wants)}), uint64(wants)
	}
	return links
}

func (w *waiter) mustYield(circle []link) bool {
	return !slices.ContainsFunc(circle, func(l link) bool { return l.seat > w.seat })
}

// isStuck looks at the links again, since they were not seen at one instant. It goes
// backwards: the last waits for this process, so it cannot move, and so on.
func (w *waiter) isStuck(circle []link) bool {
	for _, l := range slices.Backward(circle) {
		if w.raised(span{wantsFlag(l.seat, l.wants), 1}) == 0 || w.raised(span{hasFlag(l.has, l.seat), 1}) == 0 {
			return false
		}
	}
	return true
}
