// Package object defines the one format of objects in memory:
//
//	[key]  header  pointer words…  scalar words…
//
// An object's address is that of its header, which holds its marks, its shape
// and its size. The shape says what the object is and how many of its words
// are pointers. Every object outside the nursery has a word before its header
// for its key, which is nil until the object becomes persistent.
//
// Objects lie outside Go's heap, so this file reaches them through unsafe.
// With a bounds-checked slice in its place, every slot and field access in
// the interpreter would pay for a check that the verifier has already made.
package object

import (
	"math"
	"unsafe"

	"github.com/pvm/pvm/pstore"
)

// A Word is an untagged value; its static type says which kind. An int is
// itself, a real its IEEE bits and a bool 0 or 1. A pointer is nil, a positive
// address, or the negated key of an object that may not be resident.
type Word int64

// Nil is the pointer to nothing.
const Nil Word = 0

// WordSize is the size of a Word in bytes.
const WordSize = 8

// FromReal returns the word that holds x.
func FromReal(x float64) Word { return Word(math.Float64bits(x)) }

// Real returns the real that w holds.
func (w Word) Real() float64 { return math.Float64frombits(uint64(w)) }

// FromBool returns the word that holds b.
func FromBool(b bool) Word {
	if b {
		return 1
	}
	return 0
}

// FromKey returns the pointer that stands for key.
func FromKey(key pstore.Key) Word { return -Word(key) }

// IsKey reports whether the pointer w is a key and not an address or nil.
func (w Word) IsKey() bool { return w < 0 }

// AsKey returns the key that the pointer w stands for.
func (w Word) AsKey() pstore.Key { return pstore.Key(-w) }

// Pointer returns the address w as a Go pointer.
func (w Word) Pointer() unsafe.Pointer { return unsafe.Add(nil, w) }

// At returns the word at the address w, which may be in the stack of a waiting task, in Go's heap.
//
//go:nocheckptr
func (w Word) At() *Word { return (*Word)(unsafe.Add(nil, w)) }

// Words returns the n words from the address w on.
func (w Word) Words(n int) []Word { return unsafe.Slice(w.At(), n) }

// Bytes returns the n bytes from the address w on.
func (w Word) Bytes(n int) []byte { return unsafe.Slice((*byte)(unsafe.Add(nil, w)), n) }

// AddressOf returns the address of a word of an object or of the stack.
func AddressOf(slot *Word) Word { return Word(uintptr(unsafe.Pointer(slot))) }

// Header returns the header of the object at w.
func (w Word) Header() *Header { return (*Header)(unsafe.Add(nil, w)) }

// Slot returns word i of the body of the object at w, unchecked.
func (w Word) Slot(i int) *Word { return (*Word)(unsafe.Add(nil, w+WordSize+Word(i)*WordSize)) }

// Body returns the words after the header of the object at w.
func (w Word) Body() []Word { return unsafe.Slice(w.Slot(0), w.Header().Size()) }

// Key returns the key word of the object at w, which must be Old.
func (w Word) Key() *pstore.Key { return (*pstore.Key)(unsafe.Add(nil, w-WordSize)) }

// StoredKey returns the key of the object at w, or 0 if it has none.
func (w Word) StoredKey() pstore.Key {
	if w.Header().Is(Old) {
		return *w.Key()
	}
	return 0
}

// Borrow returns b as a string without copying it, for use while b is unchanged.
func Borrow(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }
