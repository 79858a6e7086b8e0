package list

import (
	"slices"

	"github.com/pvm/pvm/internal/data/slots"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// A list that is stored notes how a transaction uses it, so that one process can append
// while another takes from the front. Of the list itself it notes which ends matter,
// and of a page which slots. Another's change to any other part is then merged.
//
// That costs too much for each element of a loop. So after a few, and for any other
// change than those two, the list is opened: all of it that is used then counts as whole.
//
// Invariant: a stored list is open only if it, and each page that it has noted, is Whole.

// What is noted of a list: these bits, the elements used, and then the keys of its pages.
const (
	onFirst = 1 << iota
	onEnd

	endsNote, countNote, pageNotes = 0, 1, 2
)

// fewElements is how many a transaction may read or assign before the list is opened.
const fewElements = 16

// isOpen reports whether uses of l need no notes. So it is with any that is not stored.
func (k *Kind) isOpen(l word) bool { return *l.Slot(openSlot) != 0 }

// notes returns what has been noted of a list, or nil if it is open.
func (k *Kind) notes(l word) []uint64 {
	if k.isOpen(l) {
		return nil
	}
	reads, key := &k.heap.Spaces.Reads, l.StoredKey()
	notes := reads.Parts[key]
	if notes == nil {
		notes = make([]uint64, pageNotes)
	}
	if key == 0 || reads.Whole.Has(key) || !reads.NoteParts(key, notes) {
		k.open(l)
		return nil
	}
	return notes
}

func (k *Kind) open(l word) {
	if k.isOpen(l) {
		return
	}
	if reads, key := &k.heap.Spaces.Reads, l.StoredKey(); key != 0 {
		reads.Whole.Add(key)
		if notes := reads.Parts[key]; notes != nil {
			for _, page := range notes[pageNotes:] {
				reads.Whole.Add(pstore.Key(page))
			}
		}
	}
	k.lease(l, openSlot, -1)
}

func (k *Kind) lease(l word, slot int, leave word) {
	if key := l.StoredKey(); key != 0 {
		k.heap.Spaces.Reads.Leased.Add(key)
	}
	*l.Slot(slot) = leave
}

func (k *Kind) depend(l word, ends uint64) {
	if notes := k.notes(l); notes != nil {
		if notes[endsNote] |= ends; notes[endsNote] == onFirst|onEnd {
			k.open(l)
		}
	}
}

// useElement notes a use by index, which depends on where the list starts.
func (k *Kind) useElement(l, page word, slot int) {
	k.depend(l, onFirst)
	if notes := k.notes(l); notes != nil {
		if notes[countNote]++; notes[countNote] > fewElements {
			k.open(l)
		}
	}
	k.useSlots(l, page, slot, 1)
}

// useSlots notes a use of n slots of a page. A page with no notes counts as whole.
func (k *Kind) useSlots(l, page word, slot, n int) {
	reads, key, notes := &k.heap.Spaces.Reads, page.StoredKey(), k.notes(l)
	if key == 0 || notes == nil {
		return
	}
	used := reads.Parts[key]
	if used == nil {
		used = make([]uint64, (lengthOf(page)+63)/64)
		reads.NoteParts(l.StoredKey(), append(notes, uint64(key)))
		reads.NoteParts(key, used)
	}
	for i := slot; i < slot+n; i++ {
		used[i/64] |= 1 << (i % 64)
	}
}

// refuseIfTorn is for a nil in a page. If the list is of one state of the store and the page
// of another, that may be a slot whose element has been taken.
func (k *Kind) refuseIfTorn(page word) {
	if page.StoredKey().Group() != 0 && k.heap.Torn() {
		fault.Throwf(fault.Conflict, "another process has changed what this one was using, perhaps this list; roll back and try again")
	}
}

// mergeEnds takes in elements that have been appended, or taken from the front.
func mergeEnds(base, theirs word, notes []uint64) (apply func(mine word)) {
	taken, appended := *theirs.Slot(firstSlot)-*base.Slot(firstSlot), *theirs.Slot(endSlot)-*base.Slot(endSlot)
	switch {
	case notes == nil || !slices.Equal(base.Body()[:nearSlot], theirs.Body()[:nearSlot]):
		return nil
	case taken < 0 || taken > 0 && notes[endsNote]&onFirst != 0:
		return nil
	case appended < 0 || appended > 0 && notes[endsNote]&onEnd != 0:
		return nil
	}
	return func(mine word) {
		*mine.Slot(firstSlot) += taken
		*mine.Slot(endSlot) += appended
	}
}

// mergePage takes in changes to the slots that have not been used.
func (k *Kind) mergePage(base, theirs word, used []uint64) (apply func(mine word)) {
	if used == nil || lengthOf(base) != lengthOf(theirs) {
		return nil
	}
	changes := map[int]slots.Stored{}
	for i := range lengthOf(base) {
		if now := slots.StoredAt(k.heap, theirs, i); now != slots.StoredAt(k.heap, base, i) {
			if used[i/64]>>(i%64)&1 != 0 {
				return nil
			}
			changes[i] = now
		}
	}
	return func(mine word) {
		for i, now := range changes {
			k.store(mine, i, now.Restored(k.heap))
		}
	}
}
