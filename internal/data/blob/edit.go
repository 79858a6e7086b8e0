package blob

import (
	"slices"

	"github.com/pvm/pvm/internal/memory/object"
)

// overwrite returns t with text, which lies within it, at an offset.
func (bs *Blobs) overwrite(t tree, from int, text string) tree {
	switch {
	case t.height == 0 && len(text) == t.size:
		return bs.newLeaf(text)
	case t.height == 0:
		old := bs.text(t)
		return bs.spread(old[:from], text, old[from+len(text):])[0]
	}
	n := bs.node(t)
	children := n.children()
	for i := n.find(from); text != ""; i++ {
		within := min(len(text), n.start(i+1)-from)
		children[i] = bs.overwrite(children[i], from-n.start(i), text[:within])
		from, text = from+within, text[within:]
	}
	return bs.newNode(children)
}

// insert returns t with text at an offset.
func (bs *Blobs) insert(t tree, at int, text string) tree {
	return bs.rootOf(bs.insertAmong([]tree{t}, 0, at, text, at == t.size))
}

// insertAmong returns a row of siblings with text at an offset in the i'th.
func (bs *Blobs) insertAmong(row []tree, i, at int, text string, appending bool) []tree {
	t := row[i]
	if t.height > 0 {
		n := bs.node(t)
		j := n.find(at)
		return slices.Replace(row, i, i+1, bs.parents(bs.insertAmong(n.children(), j, at-n.start(j), text, appending))...)
	}
	old := bs.text(t)
	first, last, pieces, cut := i, i, []string{old[:at], text, old[at:]}, bs.spread
	// On overflow a neighbour takes a share if that saves a leaf. The parent's
	// counts tell, so it is read only then.
	j := emptierNeighbour(row, i)
	shared := false
	switch {
	case t.size+len(text) <= bs.leafSize:
	case appending:
		cut, shared = bs.pack, j >= 0 && row[j].size < bs.leafSize
	case j >= 0:
		shared = partsFor(t.size+len(text)+row[j].size, bs.leafSize) <= partsFor(t.size+len(text), bs.leafSize)
	}
	if shared && j < i {
		first, pieces = j, slices.Insert(pieces, 0, bs.text(row[j]))
	} else if shared {
		last, pieces = j, append(pieces, bs.text(row[j]))
	}
	return slices.Replace(row, first, last+1, cut(pieces...)...)
}

// emptierNeighbour returns the index of the smaller tree beside the i'th, or -1.
func emptierNeighbour(row []tree, i int) int {
	if i+1 < len(row) && (i == 0 || row[i+1].size < row[i-1].size) {
		return i + 1
	}
	return i - 1
}

// spread shares the pieces' bytes evenly among the fewest leaves.
func (bs *Blobs) spread(pieces ...string) []tree {
	return bs.cut(pieces, share)
}

// pack is spread, but fills all the leaves except the last two.
func (bs *Blobs) pack(pieces ...string) []tree {
	return bs.cut(pieces, func(total, n, i int) int {
		full := max(n-2, 0)
		if i < full {
			return bs.leafSize
		}
		return share(total-full*bs.leafSize, n-full, i-full)
	})
}

// cut makes the fewest leaves that hold the pieces. sizeOf gives the size of
// leaf i of n.
func (bs *Blobs) cut(pieces []string, sizeOf func(total, n, i int) int) []tree {
	total := 0
	for _, piece := range pieces {
		total += len(piece)
	}
	leaves := make([]tree, partsFor(total, bs.leafSize))
	for i := range leaves {
		leaf := bs.scratch[:0]
		for size := sizeOf(total, len(leaves), i); len(leaf) < size; {
			n := min(size-len(leaf), len(pieces[0]))
			leaf = append(leaf, pieces[0][:n]...)
			if pieces[0] = pieces[0][n:]; pieces[0] == "" {
				pieces = pieces[1:]
			}
		}
		leaves[i], bs.scratch = bs.newLeaf(object.Borrow(leaf)), leaf
	}
	return leaves
}

// remove returns what is left of t without a range of offsets: nothing, or one
// tree, which may be thin. It does not load what lies wholly within the range.
func (bs *Blobs) remove(t tree, from, to int) []tree {
	switch {
	case from <= 0 && to >= t.size:
		return nil
	case t.height == 0:
		old := bs.text(t)
		return bs.spread(old[:max(from, 0)], old[min(to, t.size):])
	}
	n := bs.node(t)
	first, last, children := n.find(max(from, 0)), n.find(to-1), n.children()
	var left []tree
	for i := first; i <= last; i++ {
		left = append(left, bs.remove(children[i], from-n.start(i), to-n.start(i))...)
	}
	return bs.parents(bs.rebalance(slices.Replace(children, first, last+1, left...)))
}

// isThin reports whether a tree's root is under half full. Only a removal in
// progress makes such a node, so one that is not resident is not thin.
func (bs *Blobs) isThin(t tree) bool {
	if t.height == 0 {
		return t.size < bs.leafSize/2
	}
	return t.root > 0 && bs.IsNode(t.root) && node{t.root, bs.fanout}.count() < bs.minChildren()
}

// rebalance pools each thin tree of a row with a neighbour, until none is thin
// or only one is left. That one's parent is then thin too, so the repair goes
// on when the parent is pooled and the tree has siblings again.
func (bs *Blobs) rebalance(row []tree) []tree {
	for len(row) > 1 {
		i := slices.IndexFunc(row, bs.isThin)
		if i < 0 {
			break
		}
		i = min(i, emptierNeighbour(row, i))
		row = slices.Replace(row, i, i+2, bs.pool(row[i], row[i+1])...)
	}
	return row
}

// pool merges two neighbours, or evens them out if they do not fit in one.
func (bs *Blobs) pool(a, b tree) []tree {
	if a.height == 0 {
		return bs.spread(bs.text(a), bs.text(b))
	}
	return bs.parents(bs.rebalance(append(bs.node(a).children(), bs.node(b).children()...)))
}
