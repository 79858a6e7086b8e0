package blob

import "github.com/pvm/pvm/internal/memory/object"

// Verify throws a fault if obj is a blob or a node that breaks an invariant. It
// looks only one level down, so verifying every object of a store takes the
// same time however many versions share them.
func (bs *Blobs) Verify(obj word) {
	switch {
	case bs.Is(obj):
		if t := bs.open(obj); t.height == 0 {
			bs.text(t)
		} else {
			require(bs.node(t).count() > 1, "has a root with one child")
		}
	case bs.IsNode(obj):
		for _, child := range bs.asNode(obj).children() {
			if child.height == 0 {
				bs.text(child)
			} else {
				child.root = bs.node(child).obj
			}
			require(!bs.isThin(child), "has a part that is under half full")
		}
	}
}

// Mend makes obj sound, if it is a salvaged blob or node that has nil for each
// lost child. The lost bytes become zeros, so the others keep their positions.
// It is the one exception to nodes never changing, and mends all versions alike.
func (bs *Blobs) Mend(obj word) {
	made := map[tree]tree{}
	switch {
	case bs.Is(obj):
		if t := bs.open(obj); t.root == object.Nil {
			bs.plant(obj, bs.zeros(t, 2, made))
		}
	case bs.IsNode(obj):
		for i, child := range bs.asNode(obj).children() {
			if child.root == object.Nil {
				bs.heap.Store(obj, i, bs.zeros(child, bs.minChildren(), made).root)
			}
		}
	}
}

// zeros returns a tree of zero bytes to stand for a lost one, with at least so
// many children. Equal subtrees are shared, so it is small whatever its size.
func (bs *Blobs) zeros(lost tree, least int, made map[tree]tree) tree {
	require(lost.size <= bs.capacity(lost.height), "has an impossible size")
	if t, ok := made[lost]; ok {
		return t
	}
	if lost.height == 0 {
		made[lost] = bs.newLeaf(string(make([]byte, lost.size)))
		return made[lost]
	}
	children := make([]tree, max(least, partsFor(lost.size, bs.capacity(lost.height-1))))
	for i := range children {
		children[i] = bs.zeros(tree{size: share(lost.size, len(children), i), height: lost.height - 1}, bs.minChildren(), made)
	}
	made[lost] = bs.newNode(children)
	return made[lost]
}

// Around returns a new blob whose tree is the node at obj.
func (bs *Blobs) Around(obj word) word {
	b := bs.heap.Make(bs.header)
	bs.plant(b, bs.asNode(obj).tree())
	return b
}

// Utilisation returns the share of its leaves' capacity that a blob fills. It
// reads the nodes, and no leaf.
func (bs *Blobs) Utilisation(b word) float64 {
	t := bs.open(b)
	return float64(t.size) / float64(bs.leaves(t, map[word]int{})) / float64(bs.leafSize)
}

// leaves counts a tree's leaves, visiting a shared node once.
func (bs *Blobs) leaves(t tree, counted map[word]int) int {
	if t.height == 0 {
		return 1
	}
	n := bs.node(t)
	if counted[n.obj] == 0 {
		for i := range n.count() {
			counted[n.obj] += bs.leaves(n.child(i), counted)
		}
	}
	return counted[n.obj]
}
