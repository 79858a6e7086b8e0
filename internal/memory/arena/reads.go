package arena

import (
	"slices"

	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// Reads records which persistent objects a transaction has read. An object is Unread
// when it is faulted in or written out, and again in each new transaction; so to be
// resident is not to have been read.
//
// Invariant: a Clean object that can change is Unread, or in Resident.
type Reads struct {
	// Resident holds the objects that have lost the mark. It does not keep them alive.
	Resident []object.Word
	// Past holds the keys of those that have since left the heap, or become Hollow.
	Past keyset.Set
	// Whole holds the keys of those of which even the parts that can be merged were read.
	Whole keyset.Set
	// Parts says, of some that are not Whole, which parts were used. Only the
	// object's Merge knows what the numbers mean.
	Parts map[pstore.Key][]uint64
	// Leased holds the keys of those that have been given leases.
	Leased keyset.Set
}

// mostInParts is how many objects one transaction may use in part. One that uses more
// is likely to meet a conflict anyway, and should not pay for the record.
const mostInParts = 1 << 12

// NoteParts records which parts of an object have been used so far, and reports whether it
// could. If not, the object counts as read whole.
func (r *Reads) NoteParts(key pstore.Key, used []uint64) bool {
	if r.Parts == nil {
		r.Parts = map[pstore.Key][]uint64{}
	}
	if len(r.Parts) >= mostInParts && r.Parts[key] == nil {
		r.Whole.Add(key)
		return false
	}
	r.Parts[key] = used
	return true
}

// Note records the first read of an object that is Unread, and not Hollow.
func (r *Reads) Note(obj object.Word) {
	*obj.Header() &^= object.Unread
	if len(r.Resident) == cap(r.Resident) { // append would leave four times a long list as garbage
		r.Resident = slices.Grow(r.Resident, len(r.Resident))
	}
	r.Resident = append(r.Resident, obj)
}

// ForgetReads makes every Clean object Unread. It costs what has been read.
func (s *Spaces) ForgetReads() {
	for _, obj := range s.Reads.Resident {
		if obj.Header().Is(object.Clean) {
			*obj.Header() |= object.Unread
		}
	}
	for key := range s.Reads.Leased.All() {
		if obj := s.Keys.Find(key); obj != object.Nil {
			clear(obj.Body()[obj.Header().Size()-s.Shapes.Of(obj).Leases:])
		}
	}
	s.Reads = Reads{Resident: s.Reads.Resident[:0]}
}

// MarkClean marks a persistent object as being what the store, or the spill, has.
func (s *Spaces) MarkClean(obj object.Word) {
	header := *obj.Header()&^object.Watched | object.Clean
	if s.Shapes.Of(obj).IsMutable() {
		header |= object.Unread
	}
	*obj.Header() = header
}

// Hollow has a persistent object loaded again when it is next read. That needs no
// memory now, and cannot fail. The caller must take the object off the dirty list.
func (s *Spaces) Hollow(obj object.Word) {
	if !s.Shapes.Of(obj).IsMutable() {
		return
	}
	if !obj.Header().Is(object.Unread) {
		s.Reads.Past.Add(*obj.Key())
	}
	s.MarkClean(obj)
	*obj.Header() |= object.Hollow
	fields := obj.Fields()
	clear(fields.Body()[:s.Shapes.Pointers(*fields.Header())])
	clear(fields.Body()[fields.Header().Size()-s.Shapes.Of(fields).Leases:])
}
