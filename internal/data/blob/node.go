package blob

import (
	"slices"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// Limits that no store can reach. They keep a damaged one from overflowing a
// count or the stack.
const (
	maxSize   = 1 << 60
	maxHeight = 60
)

// A tree is what a parent knows of a child, without loading it.
type tree struct {
	root   word // an address or a key
	size   int
	height int // 0 for a leaf
}

// A node's body is fanout children, then for each the offset at which it ends,
// then the number in use, then the node's height.
type node struct {
	obj    word
	fanout int
}

// childSlot is nil where there is no child, and where a salvage has lost one.
func childSlot(t types.Type) object.Slot {
	slot := object.SlotOf(t)
	slot.Optional = true
	return slot
}

func nodeShape(name string, child types.Type, fanout int) *object.Shape {
	slots := slices.Repeat([]object.Slot{object.SlotOf(types.Int)}, 2*fanout+2)
	for i := range fanout {
		slots[i] = childSlot(child)
	}
	return &object.Shape{Kind: object.BuiltinKind, Text: name, Type: types.Pntr, Slots: slots}
}

func (n node) count() int   { return int(*n.obj.Slot(2 * n.fanout)) }
func (n node) height() int  { return int(*n.obj.Slot(2*n.fanout + 1)) }
func (n node) ends() []word { return n.obj.Body()[n.fanout:][:n.count()] }

// start returns the offset of child i, or for the count the node's size.
func (n node) start(i int) int {
	if i == 0 {
		return 0
	}
	return int(*n.obj.Slot(n.fanout + i - 1))
}

// find returns the child that holds the byte at an offset, or else the last.
func (n node) find(offset int) int {
	i, _ := slices.BinarySearch(n.ends(), word(offset+1))
	return min(i, n.count()-1)
}

func (n node) child(i int) tree {
	return tree{*n.obj.Slot(i), n.start(i+1) - n.start(i), n.height() - 1}
}

func (n node) children() []tree {
	children := make([]tree, n.count(), n.count()+1)
	for i := range children {
		children[i] = n.child(i)
	}
	return children
}

func (n node) tree() tree { return tree{n.obj, n.start(n.count()), n.height()} }

// require throws unless a part from the store is as this package made it.
func require(ok bool, problem string) {
	if !ok {
		fault.Throwf(fault.Damaged, "the store is damaged: a blob %s; run pvm store check", problem)
	}
}

func (bs *Blobs) load(t tree, want types.Type) word {
	require(t.root != object.Nil, "lacks a part")
	if t.root.IsKey() {
		return bs.heap.Fetch(t.root.AsKey(), want)
	}
	return t.root
}

// text loads a leaf.
func (bs *Blobs) text(leaf tree) string {
	text := object.Text(bs.load(leaf, types.String))
	require(len(text) == leaf.size && leaf.size <= bs.leafSize, "has a leaf of the wrong size")
	return text
}

// node loads the root of a tree that is not a leaf.
func (bs *Blobs) node(t tree) node {
	n := bs.asNode(bs.load(t, types.Pntr))
	require(n.height() == t.height && n.start(n.count()) == t.size, "has a node that does not match its parent")
	return n
}

func (bs *Blobs) asNode(obj word) node {
	n := node{obj, bs.fanout}
	if bs.IsNode(obj) {
		bs.heap.Read(obj)
	}
	require(bs.IsNode(obj) && 0 < n.count() && n.count() <= bs.fanout && 0 < n.height() && n.height() <= maxHeight &&
		obj.Header().Shape() == bs.shapeAt(n.height()).ID, "has a malformed node")
	var start word
	for _, end := range n.ends() {
		require(start < end && end <= maxSize, "has counts out of order")
		start = end
	}
	return n
}

// IsNode reports whether the object at obj is a node of some blob.
func (bs *Blobs) IsNode(obj word) bool {
	return obj.Header().Shape() == bs.twig.ID || obj.Header().Shape() == bs.branch.ID
}

func (bs *Blobs) shapeAt(height int) *object.Shape {
	if height == 1 {
		return bs.twig
	}
	return bs.branch
}

// capacity returns the most bytes that a tree of the height can hold.
func (bs *Blobs) capacity(height int) int {
	bytes := bs.leafSize
	for range height {
		bytes = min(bytes, maxSize/bs.fanout) * bs.fanout
	}
	return bytes
}

func (bs *Blobs) minChildren() int { return (bs.fanout + 1) / 2 }

func (bs *Blobs) newLeaf(text string) tree { return tree{bs.heap.String(text), len(text), 0} }

func (bs *Blobs) newNode(children []tree) tree {
	height := children[0].height + 1
	obj, size := bs.heap.Make(bs.shapeAt(height)), 0
	for i, child := range children {
		size += child.size
		*obj.Slot(i), *obj.Slot(bs.fanout + i) = child.root, word(size)
	}
	*obj.Slot(2 * bs.fanout), *obj.Slot(2*bs.fanout + 1) = word(len(children)), word(height)
	bs.heap.Remember(obj, obj.Body()[:len(children)])
	return tree{obj, size, height}
}

// partsFor returns the fewest parts of a capacity that hold the total.
func partsFor(total, capacity int) int { return (total + capacity - 1) / capacity }

// share returns the size of part i when the total is spread evenly over n.
func share(total, n, i int) int { return (total + n - 1 - i) / n }

// parents spreads trees of one height evenly over the fewest nodes.
func (bs *Blobs) parents(children []tree) []tree {
	total := len(children)
	parents := make([]tree, partsFor(total, bs.fanout))
	for i := range parents {
		n := share(total, len(parents), i)
		parents[i], children = bs.newNode(children[:n]), children[n:]
	}
	return parents
}

// rootOf returns one tree for a row of them, adding or dropping levels.
func (bs *Blobs) rootOf(row []tree) tree {
	if len(row) == 0 {
		return bs.newLeaf("")
	}
	for len(row) > 1 {
		row = bs.parents(row)
	}
	t := row[0]
	for t.height > 0 && bs.node(t).count() == 1 {
		t = bs.node(t).child(0)
	}
	return t
}
