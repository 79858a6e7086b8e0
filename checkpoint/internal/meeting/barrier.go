package meeting

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"sort"
	"time"

	"github.com/pvm/pvm/checkpoint/internal/client"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// MaxParties is the most processes that a barrier can be for.
const MaxParties = 2000

// A barrier is a block of flags, chosen by a hash of its name: a door, the exits, and
// a row of seats for each number of parties.
//
// A process waits in a seat. The one that fills the row takes an exit, and so does
// each that sees an exit taken. It then frees its seat, and keeps the exit until the
// row is empty.
//
// Invariant: a process sits down, or gets up without an exit, only while it has the
// door and no exit is taken. So all who are seated when the row fills pass, and nobody
// else. Nothing rests on a count being of one instant: while the door is shut, seats
// are only freed.
type barrier struct {
	flags
	name    string
	parties int
	door    pstore.Flag

	// The flags that this process has, or 0.
	seat, exit pstore.Flag
}

const (
	barrierFlags = 1 << 21
	allSeats     = MaxParties * (MaxParties + 1) / 2
	allExits     = barrierFlags - 1 - allSeats

	// parting is how long a process whose wait has ended allows the others for the
	// steps that are left. Only one that is stopped needs more.
	parting = time.Second
)

func (b *barrier) exits() span { return span{b.door + 1, allExits} }

// rows returns the seats for each number of parties from least to most.
func (b *barrier) rows(least, most int) span {
	before := least * (least - 1) / 2
	return span{b.door + 1 + allExits + pstore.Flag(before), most*(most+1)/2 - before}
}

func (b *barrier) row() span { return b.rows(b.parties, b.parties) }

// Barrier waits until so many live processes wait under the name.
func Barrier(c *client.Client, name string, parties int) {
	digest := sha256.Sum256([]byte(name))
	block := pstore.Flag(binary.LittleEndian.Uint64(digest[:])) % (firstBarrierFlag / barrierFlags)
	(&barrier{flags: flags{c}, name: name, parties: parties, door: firstBarrierFlag + block*barrierFlags}).pass()
}

func (b *barrier) pass() {
	ctx, cancel := b.waitContext(fmt.Sprintf("barrier %.80q still lacks some of its %d parties", b.name, b.parties))
	defer cancel()
	// The last steps must not be cut short, or some would pass and others not.
	lingering, end := context.WithCancelCause(context.Background())
	defer end(nil)
	defer context.AfterFunc(ctx, func() { time.AfterFunc(parting, func() { end(context.Cause(ctx)) }) })()
	defer b.free(&b.exit)
	defer b.free(&b.seat)

	b.poll(ctx, func() bool { return b.atDoor(b.sit) })
	b.poll(lingering, func() bool {
		return b.exit != 0 || b.follow() || ctx.Err() != nil && b.atDoor(func() bool {
			if !b.follow() {
				b.free(&b.seat)
				fault.Throw(context.Cause(ctx))
			}
			return true
		})
	})
	b.free(&b.seat)
	b.poll(lingering, func() bool { return b.raised(b.row()) == 0 })
}

func (b *barrier) free(flag *pstore.Flag) {
	if *flag != 0 {
		b.lower(*flag)
		*flag = 0
	}
}

// atDoor takes a step with the door shut, and reports false if another has the door.
func (b *barrier) atDoor(step func() bool) bool {
	if !b.raise(b.door) {
		return false
	}
	defer b.lower(b.door)
	return step()
}

// sit takes a seat, and an exit too if that fills the row. It reports false if the
// last round has not yet left.
func (b *barrier) sit() bool {
	if b.raised(b.exits()) > 0 {
		return false
	}
	// In this order, a death between the counts does not look like a disagreement.
	agreeing, seated := b.raised(b.row()), b.raised(b.rows(1, MaxParties))
	if seated > agreeing {
		theirs := 1 + sort.Search(MaxParties, func(i int) bool { return b.raised(b.rows(1, i+1)) > 0 })
		if theirs > MaxParties {
			return false // they have just died
		}
		fault.Throwf(fault.Argument, "barrier %.80q cannot be for %d parties: another process is waiting there for %d", b.name, b.parties, theirs)
	}
	seat, ok := b.raiseAny(b.row(), seated)
	if ok {
		if b.seat = seat; seated+1 == b.parties {
			b.takeExit()
		}
	}
	return ok
}

// follow takes an exit if another process has, and reports whether it did.
func (b *barrier) follow() bool { return b.raised(b.exits()) > 0 && b.takeExit() }

func (b *barrier) takeExit() bool {
	exit, ok := b.raiseAny(b.exits(), int(b.seat-b.row().first))
	if ok {
		b.exit = exit
	}
	return ok
}
