// Package radix is a sparse array of block pointers, stored as a copy-on-write
// tree. The page table is one, and another leads to the pages of the free map.
//
// Invariant: the ancestors of a dirty node are dirty. A dirty node is written
// to a new block, so the tree that a Root names never changes.
package radix

import (
	"encoding/binary"

	"github.com/pvm/pvm/stable/internal/disk"
)

const (
	// Fanout is the number of pointers in a node.
	Fanout = disk.PayloadSize / 8
	// MaxHeight is enough for every 32-bit index.
	MaxHeight = 4

	// maxLoaded bounds the clean nodes in memory; they cover 2 GB of pages.
	maxLoaded = 1024
)

// span is the number of indexes beneath a node of each height.
var span = [MaxHeight + 1]uint64{1, Fanout, Fanout * Fanout, Fanout * Fanout * Fanout, Fanout * Fanout * Fanout * Fanout}

// A Root names a stored tree. The zero Root is the empty tree.
type Root struct {
	Top    disk.Pointer
	Height uint32
}

// An Allocator provides the blocks that nodes move to.
type Allocator interface {
	Allocate() (disk.Block, error)
	Release(disk.Block) error
}

// A Tree is a stored tree and the changes to it.
type Tree struct {
	disk   *disk.Disk
	root   Root
	top    *node
	loaded int // nodes read since the last eviction
}

type node struct {
	pointers [Fanout]disk.Pointer
	children *[Fanout]*node // those in memory; nil in a leaf
	dirty    bool
	placed   bool // dirty, and its parent already points to its new block
}

// Open returns the tree that root names. It reads nothing yet.
func Open(d *disk.Disk, root Root) *Tree {
	root.Height = max(root.Height, 1)
	return &Tree{disk: d, root: root}
}

// load brings the node that p names into *slot, unless it is there.
func (t *Tree) load(slot **node, p disk.Pointer, height uint32) (*node, error) {
	if *slot != nil {
		return *slot, nil
	}
	n := newNode(height)
	if p.Block != 0 {
		var buf disk.Buffer
		if err := t.disk.Get(p, &buf); err != nil {
			return nil, err
		}
		for i := range n.pointers {
			word := binary.LittleEndian.Uint64(buf.Payload()[8*i:])
			n.pointers[i] = disk.Pointer{Block: disk.Block(word), Sum: uint32(word >> 32)}
		}
	}
	t.loaded++
	*slot = n
	return n, nil
}

func newNode(height uint32) *node {
	if height == 1 {
		return new(node)
	}
	return &node{children: new([Fanout]*node)}
}

// evict drops the clean leaves beneath n.
func (n *node) evict() {
	for i, child := range n.children {
		switch {
		case child == nil:
		case child.children != nil:
			child.evict()
		case !child.dirty:
			n.children[i] = nil
		}
	}
}

// Get returns the pointer at index i, which is zero if none was set.
func (t *Tree) Get(i uint32) (disk.Pointer, error) {
	if uint64(i) >= span[t.root.Height] {
		return disk.Pointer{}, nil
	}
	if t.loaded > maxLoaded && t.top.children != nil {
		t.top.evict()
		t.loaded = 0
	}
	slot, p := &t.top, t.root.Top
	for height := t.root.Height; ; height-- {
		if *slot == nil && p.Block == 0 {
			return disk.Pointer{}, nil
		}
		n, err := t.load(slot, p, height)
		if err != nil {
			return disk.Pointer{}, err
		}
		if height == 1 {
			return n.pointers[i%Fanout], nil
		}
		j := i / uint32(span[height-1]) % Fanout
		slot, p = &n.children[j], n.pointers[j]
	}
}

// Set stores p at index i, and returns the pointer that was there.
func (t *Tree) Set(i uint32, p disk.Pointer) (old disk.Pointer, err error) {
	for uint64(i) >= span[t.root.Height] {
		top := newNode(t.root.Height + 1)
		top.pointers[0], top.children[0], top.dirty = t.root.Top, t.top, true
		t.top, t.root = top, Root{Height: t.root.Height + 1}
	}
	leaf, err := t.touch(i)
	if err != nil {
		return old, err
	}
	old, leaf.pointers[i%Fanout] = leaf.pointers[i%Fanout], p
	return old, nil
}

// touch makes the path to index i dirty, and returns its leaf.
func (t *Tree) touch(i uint32) (*node, error) {
	slot, p := &t.top, t.root.Top
	for height := t.root.Height; ; height-- {
		n, err := t.load(slot, p, height)
		if err != nil {
			return nil, err
		}
		n.dirty = true
		if height == 1 {
			return n, nil
		}
		j := i / uint32(span[height-1]) % Fanout
		slot, p = &n.children[j], n.pointers[j]
	}
}

// Touch makes the nodes above index i move at the next Place.
func (t *Tree) Touch(i uint32) error {
	_, err := t.touch(i)
	return err
}

// Place gives a new block to each dirty node that has none yet, drops empty
// nodes, and releases the old blocks. It is apart from Write since placing the
// free map's tree changes the free map.
func (t *Tree) Place(a Allocator) error { return t.top.place(&t.root.Top, a) }

func (n *node) place(at *disk.Pointer, a Allocator) (err error) {
	if n == nil || !n.dirty {
		return nil
	}
	if n.children != nil {
		for i, child := range n.children {
			if err := child.place(&n.pointers[i], a); err != nil {
				return err
			}
		}
	}
	if n.placed {
		return nil
	}
	if at.Block != 0 {
		if err := a.Release(at.Block); err != nil {
			return err
		}
	}
	*at = disk.Pointer{}
	if n.pointers == [Fanout]disk.Pointer{} {
		n.dirty = false
		return nil
	}
	n.placed = true
	at.Block, err = a.Allocate()
	return err
}

// Write puts the nodes that Place has placed, and returns the new root.
func (t *Tree) Write() (Root, error) {
	err := t.write(t.top, &t.root.Top)
	return t.root, err
}

func (t *Tree) write(n *node, at *disk.Pointer) (err error) {
	if n == nil || !n.dirty {
		return nil
	}
	var payload [disk.PayloadSize]byte
	for i := range n.pointers {
		p := &n.pointers[i]
		if n.children != nil {
			if err := t.write(n.children[i], p); err != nil {
				return err
			}
		}
		binary.LittleEndian.PutUint64(payload[8*i:], uint64(p.Block)|uint64(p.Sum)<<32)
	}
	n.dirty, n.placed = false, false
	*at, err = t.disk.Put(at.Block, 0, payload[:])
	return err
}

// A Visitor receives the parts of a stored tree, in order of index.
type Visitor struct {
	// Node is given each node's block and the first index beneath it.
	Node func(first uint32, b disk.Block)
	// Entry is given each pointer that is set.
	Entry func(i uint32, p disk.Pointer)
	// Unreadable is told of each node that cannot be read.
	Unreadable func(first, last uint32, err error)
}

// Walk visits the tree that root names, keeping only one path in memory. It
// gives up after limit nodes, since a malformed tree could share them.
func Walk(d *disk.Disk, root Root, limit int64, v Visitor) {
	t := Open(d, root)
	var walk func(p disk.Pointer, first uint64, height uint32)
	walk = func(p disk.Pointer, first uint64, height uint32) {
		if p.Block == 0 || first>>32 != 0 || limit < 0 {
			return
		}
		if height == 0 {
			v.Entry(uint32(first), p)
			return
		}
		if limit--; limit < 0 {
			v.Unreadable(uint32(first), 1<<32-1, disk.Damaged("it has more nodes than the file has blocks"))
			return
		}
		v.Node(uint32(first), p.Block)
		n, err := t.load(new(*node), p, height)
		if err != nil {
			v.Unreadable(uint32(first), uint32(min(first+span[height], 1<<32)-1), err)
			return
		}
		for i, child := range n.pointers {
			walk(child, first+uint64(i)*span[height-1], height-1)
		}
	}
	walk(root.Top, 0, t.root.Height)
}
