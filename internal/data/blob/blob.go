// Package blob implements byte strings of any length that can be edited at any
// offset, as the positional trees of EXODUS (Carey et al., 1986).
//
// A blob is a header and a tree of ordinary heap objects, so it persists, faults
// in piece by piece, spills and rolls back like anything else.
//
// Invariants:
//   - All leaves are at one depth. Each is a string, at least half full unless
//     it is the root.
//   - A node is at least half full, or is the root and has two children or more.
//   - Leaves and nodes never change. An edit builds new ones along its path and
//     then switches the header, so one that fails has no effect, and a version is
//     just another header. The collectors free what no header reaches.
//
// Positions count from 1 and offsets from 0. Errors go by fault.Throw.
package blob

import (
	"fmt"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

type word = object.Word

// The geometry of stored blobs.
const (
	// LeafSize is the bytes in a full leaf, which with its key and its class then
	// just fills a page of the store.
	LeafSize = 4040
	// Fanout is the children of a full node. It is well short of a page, because
	// every edit copies a node of each level.
	Fanout = 64
)

// The slots of a header.
const (
	nodeSlot = iota // the root, if that is a node
	leafSlot        // the root, if that is a leaf
	sizeSlot
	heightSlot
	frozenSlot
)

// Blobs makes and operates the blobs of one heap.
type Blobs struct {
	heap             *heap.Heap
	leafSize, fanout int
	// A twig is a node whose children are leaves, and a branch any other.
	header, twig, branch *object.Shape
	scratch              []byte // for the leaf being put together
}

// New returns the blobs of a heap. Only tests use another geometry than LeafSize
// and Fanout; the least is 2 and 3.
func New(h *heap.Heap, leafSize, fanout int) *Blobs {
	bs, shapes := &Blobs{heap: h, leafSize: leafSize, fanout: fanout}, h.Spaces.Shapes
	number := object.SlotOf(types.Int)
	bs.header = shapes.Add(&object.Shape{
		Kind: object.BuiltinKind, Text: "blob", Type: types.Pntr, Summary: summary,
		Slots: []object.Slot{childSlot(types.Pntr), childSlot(types.String), number, number, object.SlotOf(types.Bool)},
	})
	bs.twig = shapes.Add(nodeShape("blob twig", types.String, fanout))
	bs.branch = shapes.Add(nodeShape("blob branch", types.Pntr, fanout))
	return bs
}

func summary(b word) string {
	name, unit := "blob", "bytes"
	if *b.Slot(frozenSlot) != 0 {
		name = "blob version"
	}
	if *b.Slot(sizeSlot) == 1 {
		unit = "byte"
	}
	return fmt.Sprintf("%s of %d %s", name, *b.Slot(sizeSlot), unit)
}

// Make returns a new, empty blob.
func (bs *Blobs) Make() word {
	b := bs.heap.Make(bs.header)
	bs.plant(b, bs.rootOf(nil))
	return b
}

// Is reports whether the pointer p is to a blob.
func (bs *Blobs) Is(p word) bool { return p != object.Nil && p.Header().Shape() == bs.header.ID }

// open returns the tree of a blob.
func (bs *Blobs) open(b word) tree {
	if !bs.Is(b) {
		bs.heap.Refuse(b, "a blob")
	}
	bs.heap.Read(b)
	t := tree{size: int(*b.Slot(sizeSlot)), height: int(*b.Slot(heightSlot))}
	require(0 <= t.height && t.height <= maxHeight && 0 <= t.size && t.size <= bs.capacity(t.height), "has an impossible size")
	t.root = *b.Slot(rootSlot(t.height))
	return t
}

func rootSlot(height int) int {
	if height == 0 {
		return leafSlot
	}
	return nodeSlot
}

// openToEdit is open for a blob that must not be a version.
func (bs *Blobs) openToEdit(b word) tree {
	t := bs.open(b)
	if *b.Slot(frozenSlot) != 0 {
		fault.Throwf(fault.Argument, "a version of a blob cannot be changed; blob.copy makes one that can")
	}
	return t
}

// plant makes t the tree of a blob.
func (bs *Blobs) plant(b word, t tree) {
	bs.heap.Touch(b)
	*b.Slot(nodeSlot), *b.Slot(leafSlot) = object.Nil, object.Nil
	*b.Slot(sizeSlot), *b.Slot(heightSlot) = word(t.size), word(t.height)
	bs.heap.Store(b, rootSlot(t.height), t.root)
}

// Size returns the number of bytes in a blob.
func (bs *Blobs) Size(b word) int { return bs.open(b).size }

// Copy returns a blob that shares the whole tree of b.
func (bs *Blobs) Copy(b word) word {
	t, copied := bs.open(b), bs.heap.Make(bs.header)
	bs.plant(copied, t)
	return copied
}

// Version returns a copy that cannot be changed.
func (bs *Blobs) Version(b word) word {
	version := bs.Copy(b)
	*version.Slot(frozenSlot) = 1
	return version
}

// offsetOf returns the offset of a range, which must lie within the tree.
func (t tree) offsetOf(pos, n int) int {
	switch {
	case n < 0:
		fault.Throwf(fault.Bounds, "a range of a blob cannot have %d bytes", n)
	case pos < 1 || pos-1 > t.size:
		fault.Throwf(fault.Bounds, "position %d is out of bounds: the blob's size is %d", pos, t.size)
	case n > t.size-(pos-1):
		fault.Throwf(fault.Bounds, "the range of %d from position %d is out of bounds: the blob's size is %d", n, pos, t.size)
	}
	return pos - 1
}

// Read returns n bytes from a position.
func (bs *Blobs) Read(b word, pos, n int) []byte {
	t := bs.open(b)
	from := t.offsetOf(pos, n)
	bs.heap.RequireRoom(n)
	return bs.read(make([]byte, 0, n), t, from, from+n)
}

func (bs *Blobs) read(out []byte, t tree, from, to int) []byte {
	if t.height == 0 {
		return append(out, bs.text(t)[from:to]...)
	}
	n := bs.node(t)
	for i := n.find(from); from < to; i++ {
		start, end := n.start(i), min(to, n.start(i+1))
		out, from = bs.read(out, n.child(i), from-start, end-start), end
	}
	return out
}

// Write overwrites the bytes from a position, and appends any that are left.
func (bs *Blobs) Write(b word, pos int, text string) {
	t := bs.openToEdit(b)
	from := t.offsetOf(pos, 0)
	if text == "" {
		return
	}
	within := min(len(text), t.size-from)
	if within > 0 {
		t = bs.overwrite(t, from, text[:within])
	}
	if within < len(text) {
		t = bs.insert(t, t.size, text[within:])
	}
	bs.plant(b, t)
}

// Insert puts text before the byte at a position, or just after the last.
func (bs *Blobs) Insert(b word, pos int, text string) {
	t := bs.openToEdit(b)
	if at := t.offsetOf(pos, 0); text != "" {
		bs.plant(b, bs.insert(t, at, text))
	}
}

// Append puts text at the end.
func (bs *Blobs) Append(b word, text string) { bs.Insert(b, bs.Size(b)+1, text) }

// Delete removes n bytes from a position.
func (bs *Blobs) Delete(b word, pos, n int) {
	t := bs.openToEdit(b)
	if from := t.offsetOf(pos, n); n > 0 {
		bs.plant(b, bs.rootOf(bs.remove(t, from, from+n)))
	}
}
