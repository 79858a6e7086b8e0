package pstore

import "iter"

// An Offering store can validate a commit itself, so that the client needs neither the lock nor the newest state.
type Offering interface {
	// Offer commits, durably, unless another client has done something since the snapshot that the changes
	// may depend on. The snapshot then moves to the new state. After any other verdict, or an
	// error, nothing has been committed and the snapshot is as it was.
	Offer(Offer) (Verdict, error)
}

// An Offer is a commit, and what it depends on.
type Offer struct {
	// Changes may have only keys that are chosen, present, or from NewKey.
	Changes
	// Reads yields the keys of the objects that must not have changed. Those of the Changes, and all of group 0, go without saying.
	Reads iter.Seq[Key]
	// Groups are those that no other client may have claimed.
	Groups []Group
	// Passed is called for each key that others have written since the snapshot, if the offer is taken.
	// They have deleted nothing. It must not use the store.
	Passed func(Key)
}

// A Verdict is what has become of an Offer.
type Verdict uint8

// The verdicts.
const (
	Unfit     Verdict = iota // it needs the lock
	Overtaken                // it may be taken, if it is made again from a newer state
	Taken
)

// A Telling store hears of other clients' commits without asking.
type Telling interface {
	// HasNews reports false, at no cost, if the snapshot was the newest state a moment ago. From then
	// on wake is called, from another goroutine, whenever that may have changed.
	//
	// A client that has asked is taken to run for long, as a server does. So it waits without limit to
	// learn the outcome of a commit that was cut off.
	HasNews(wake func()) bool
}
