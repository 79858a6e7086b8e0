package table

import (
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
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
// the way there in m.path. For an empty tree that is empty too.
func (m Map) descend(key word) (leaf node, i int, found bool) {
	m.path = m.path[:0]
	if *m.root() == object.Nil {
		return leaf, 0, false
	}
	for n := m.child(m.obj, rootSlot+int(m.side)); ; n = m.below(n, i) {
		i, found = n.search(key)
		if n.level() == 0 {
			m.path = append(m.path, step{n, i})
			return n, i, found
		}
		if !found {
			i--
		}
		m.path = append(m.path, step{n, i})
	}
}

// reach is descend for a use of just that key.
func (m Map) reach(key word) (leaf node, i int, found bool) {
	if leaf, i, found = m.descend(key); leaf.obj != object.Nil {
		leaf.useKey(key)
	}
	return leaf, i, found
}

// below returns child i of a branch.
func (k *Kind) below(branch node, i int) node {
	n := k.child(branch.obj, i)
	if n.level() != branch.level()-1 || n.level() < 0 || n.capacity != k.fanout {
		malformed()
	}
	return n
}

// treePut is Put for a tree. It reports whether the key is new, and leaves its leaf at the
// end of m.path.
func (m Map) treePut(key, value word) (added bool) {
	for {
		switch leaf, i, found := m.reach(key); {
		case m.Thin && leaf.isHeavy(key, value):
		case found:
			leaf.setValue(i, value)
			return false
		case len(m.path) == 0:
			leaf = m.small.newNode(0)
			leaf.insert(0, key, value)
			m.heap.Store(m.obj, rootSlot+int(m.side), leaf.obj)
			m.path = append(m.path, step{leaf, 0})
			return true
		case leaf.count() < leaf.capacity:
			leaf.insert(i, key, value)
			return true
		}
		m.split()
	}
}

// isHeavy reports whether a stored leaf would be dear to write for the sake of one change, if
// the rest of its entries are like this one.
func (n node) isHeavy(key, value word) bool {
	const fewest, heaviest = 12, 1 << 10
	if n.obj == object.Nil || n.maps == nil || n.form == n.small || n.count() < fewest || !n.obj.Header().Is(object.Clean) {
		return false
	}
	bytes := 0
	if n.side == Strings && heap.IsInline(key) {
		bytes += len(object.Text(key))
	}
	if n.Value == types.String && heap.IsInline(value) {
		bytes += len(object.Text(value))
	}
	return bytes*n.count() > heaviest
}

// split makes room in the highest of the full nodes that end m.path, or else divides its leaf.
func (m Map) split() {
	depth := len(m.path) - 1
	for depth > 0 && m.path[depth-1].count() == m.fanout {
		depth--
	}
	full := m.path[depth].node
	if full.form == m.small {
		larger := m.leaf.newNode(0)
		full.moveTail(0, larger)
		m.heap.Store(m.obj, rootSlot+int(m.side), larger.obj)
		return
	}
	right := full.newNode(full.level())
	// Keys that arrive in order would leave every node half empty.
	middle := full.count() - 1
	for _, s := range m.path {
		if s.at < s.count()-s.first() {
			middle = full.count() / 2
		}
	}
	separator, parent := full.key(middle), step{}
	if depth > 0 {
		parent = m.path[depth-1]
	} else {
		parent.node = m.branch.newNode(full.level() + 1)
		parent.insert(0, separator, full.obj)
		m.heap.Store(m.obj, rootSlot+int(m.side), parent.obj)
	}
	parent.insert(parent.at+1, separator, right.obj)
	full.moveTail(middle, right)
}

// removeReached takes out the entry at the end of m.path, and any nodes left empty.
func (m Map) removeReached() {
	for depth := len(m.path) - 1; depth >= 0; depth-- {
		s := m.path[depth]
		s.splice(s.at, s.at+1, 0)
		if s.count() > 0 {
			// The entry is gone and the tree sound, however tidying goes.
			_ = fault.Try(func() { m.tidy(depth) })
			return
		}
		s.useWhole()
	}
	m.heap.Store(m.obj, rootSlot+int(m.side), object.Nil)
}

// tidy merges thin nodes on m.path with their neighbours, from a depth up,
// and drops a root that has only one child.
func (m Map) tidy(depth int) {
	for ; depth > 0 && m.path[depth].count() <= m.fanout/4; depth-- {
		parent := m.path[depth-1]
		if parent.count() == 1 {
			continue
		}
		at := max(parent.at, 1)
		left, right := m.below(parent.node, at-1), m.below(parent.node, at)
		if left.count()+right.count() > m.fanout*3/4 {
			break
		}
		if right.level() > 0 {
			right.set(0, parent.key(at), right.valueSlots()[0])
		}
		right.moveTail(0, left)
		parent.splice(at, at+1, 0)
	}
	for root := m.path[0].node; root.level() > 0 && root.count() == 1; {
		only := m.below(root, 0)
		m.heap.Store(m.obj, rootSlot+int(m.side), only.obj)
		root.splice(0, 1, 0)
		root = only
	}
}
