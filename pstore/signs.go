package pstore

import "fmt"

// DocketKey names the object in which a collector notes what running clients may
// hold. Nothing refers to it. It is true only of the history that led to it, so
// Restore and Salvage leave it out.
const DocketKey = PoliciesKey + 1

// A Sign is a number up to MaxSign that any number of clients can show at once.
// Signs mean nothing to the store: by them a collector learns what others hold.
type Sign uint64

// MaxSign is the highest sign.
const MaxSign Sign = 1<<55 - 1

// Signs is an optional part of a Store. No method waits or needs write access, and a
// client's signs go when it closes or dies. They are also down from the loss of a
// connection until the client next uses the store.
type Signs interface {
	// Show shows a sign. It does nothing to one that this client shows.
	Show(sign Sign) error
	// Hide stops showing a sign, if this client does.
	Hide(sign Sign)
	// Shown returns the signs that other clients show, once each and in no order.
	// It may miss one that is shown or hidden during the call.
	Shown() ([]Sign, error)
}

// Show implements Signs.
func (f *File) Show(sign Sign) error {
	if f.broken != nil {
		return f.broken
	}
	if sign > MaxSign {
		return fmt.Errorf("%s: there is no sign %d: the highest is %d", f.name, sign, MaxSign)
	}
	return named(f.name, f.volume.ShowSign(uint64(sign)))
}

// Hide implements Signs.
func (f *File) Hide(sign Sign) {
	if f.broken == nil && sign <= MaxSign {
		f.volume.HideSign(uint64(sign))
	}
}

// Shown implements Signs.
func (f *File) Shown() ([]Sign, error) {
	if f.broken != nil {
		return nil, f.broken
	}
	numbers, err := f.volume.Signs()
	signs := make([]Sign, len(numbers))
	for i, n := range numbers {
		signs[i] = Sign(n)
	}
	return signs, named(f.name, err)
}
