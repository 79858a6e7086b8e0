package table

import (
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// Invariants of a tree: no node is empty, levels fall by one from the root to
// the leaves, and a node that leaves the tree is emptied, which tells a cursor
// that rests on it. Each step of a change leaves all this true, so a fault in
// the middle of one spoils nothing.

// A step is a node on the way to a key, and the index taken there.
type step struct {
	node
	at int
}

// descend finds the leaf and the index where the key is or belongs, and leaves
// the way there in ts.path. For an empty tree that is empty too.
func (ts *Tables) descend(t object.Word, side Side, key object.Word) (leaf node, i int, found bool) {
	ts.path = ts.path[:0]
	if *t.Slot(rootSlot + int(side)) == object.Nil {
		return leaf, 0, false
	}
	for n := ts.child(t, rootSlot+int(side), side); ; n = ts.below(n, i) {
		i, found = n.search(ts.heap, key)
		if n.level() == 0 {
			ts.path = append(ts.path, step{n, i})
			return n, i, found
		}
		if !found {
			i--
		}
		ts.path = append(ts.path, step{n, i})
	}
}

// below returns child i of a branch.
func (ts *Tables) below(branch node, i int) node {
	n := ts.child(branch.obj, i, branch.side)
	if n.level() != branch.level()-1 || n.level() < 0 || n.capacity != ts.fanout {
		malformed()
	}
	return n
}

// treeEnter is Enter for the tree. It returns the change in the count.
func (ts *Tables) treeEnter(t object.Word, side Side, key, value object.Word) object.Word {
	for {
		leaf, i, found := ts.descend(t, side, key)
		switch {
		case found && value == object.Nil:
			ts.remove(t, side)
			return -1
		case found:
			ts.heap.Store(leaf.obj, i, value)
			return 0
		case value == object.Nil:
			return 0
		case len(ts.path) == 0:
			leaf = ts.newNode(side, 0, 0)
			ts.heap.Store(t, rootSlot+int(side), leaf.obj)
		case leaf.count() == leaf.capacity:
			ts.split(t, side)
			continue
		}
		leaf.insert(ts.heap, i, key, value)
		return 1
	}
}

// split makes room in the highest of the full nodes that end ts.path.
func (ts *Tables) split(t object.Word, side Side) {
	h, depth := ts.heap, len(ts.path)-1
	for depth > 0 && ts.path[depth-1].count() == ts.fanout {
		depth--
	}
	full := ts.path[depth].node
	right := ts.newNode(side, 1, full.level())
	if full.capacity < ts.fanout {
		full.moveTail(h, 0, right)
		h.Store(t, rootSlot+int(side), right.obj)
		return
	}
	// Keys that arrive in order would leave every node half empty.
	middle := ts.fanout - 1
	for _, s := range ts.path {
		if s.at < s.count()-s.first() {
			middle = ts.fanout / 2
		}
	}
	separator, parent := full.key(h, middle), step{}
	if depth > 0 {
		parent = ts.path[depth-1]
	} else {
		parent.node = ts.newNode(side, 1, full.level()+1)
		parent.insert(h, 0, separator, full.obj)
		h.Store(t, rootSlot+int(side), parent.obj)
	}
	parent.insert(h, parent.at+1, separator, right.obj)
	full.moveTail(h, middle, right)
}

// remove takes out the entry at the end of ts.path, and any nodes left empty.
func (ts *Tables) remove(t object.Word, side Side) {
	for depth := len(ts.path) - 1; depth >= 0; depth-- {
		s := ts.path[depth]
		s.splice(ts.heap, s.at, s.at+1, 0)
		if s.count() > 0 {
			// The entry is gone and the tree sound, however tidying goes.
			_ = fault.Try(func() { ts.tidy(t, side, depth) })
			return
		}
	}
	ts.heap.Store(t, rootSlot+int(side), object.Nil)
}

// tidy merges thin nodes on ts.path with their neighbours, from a depth up,
// and drops a root that has only one child.
func (ts *Tables) tidy(t object.Word, side Side, depth int) {
	h := ts.heap
	for ; depth > 0 && ts.path[depth].count() <= ts.fanout/4; depth-- {
		parent := ts.path[depth-1]
		if parent.count() == 1 {
			continue
		}
		at := max(parent.at, 1)
		left, right := ts.below(parent.node, at-1), ts.below(parent.node, at)
		if left.count()+right.count() > ts.fanout*3/4 {
			break
		}
		if right.level() > 0 {
			right.set(h, 0, parent.key(h, at), right.values()[0])
		}
		right.moveTail(h, 0, left)
		parent.splice(h, at, at+1, 0)
	}
	for root := ts.path[0].node; root.level() > 0 && root.count() == 1; {
		root = ts.below(root, 0)
		h.Store(t, rootSlot+int(side), root.obj)
	}
}
