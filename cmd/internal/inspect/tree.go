package inspect

import "github.com/pvm/pvm/pstore"

// A Node is a value in a tree. Each object is opened at one node, the nearest to
// the root.
type Node struct {
	Member
	// Page is nil unless the object is opened here. It has lost its Members to
	// Children.
	Page     *Object
	Children []*Node
	Repeat   Repeat

	parent *Node
	depth  int
}

// A Repeat says why an object is not opened again.
type Repeat string

// The repeats.
const (
	Cycle  Repeat = "cycle"  // it encloses this node
	Shared Repeat = "shared" // it is elsewhere in the tree
)

// Limits say how much of a value a tree holds.
type Limits struct {
	Depth   int    // levels of members
	Members int    // of each object
	From    string // the first member of the root, or of what it holds if it is a persistent name's box
}

// The most that Limits may ask for. A tree opens no more objects once it has
// MaxMembers nodes, or maxText bytes of strings and sources.
const (
	MaxDepth   = 1000
	MaxMembers = 100_000
	maxText    = 64 << 20
)

// Tree opens a value and the objects near it, breadth first.
func (v *Viewer) Tree(value Value, limits Limits) *Node {
	nodes, text := []*Node{{Member: Member{Value: value}}}, 0
	seen, pagedDepth := map[pstore.Key]*Node{}, 0
	if _, step, isBox := v.Unbox(value); isBox && limits.From != step {
		pagedDepth = 1
	}
	for i := 0; i < len(nodes); i++ {
		n := nodes[i]
		if n.Object == 0 {
			continue
		}
		if first := seen[n.Object]; first != nil {
			n.Repeat = Shared
			for above := n.parent; above != nil; above = above.parent {
				if above == first {
					n.Repeat = Cycle
				}
			}
			continue
		}
		if seen[n.Object] = n; n.depth >= limits.Depth || len(nodes) > MaxMembers || text > maxText {
			continue
		}
		from := ""
		if n.depth == pagedDepth {
			from = limits.From
		}
		n.Page = v.Page(n.Object, from, limits.Members)
		for _, m := range n.Page.Members {
			n.Children = append(n.Children, &Node{Member: m, parent: n, depth: n.depth + 1})
		}
		nodes, n.Page.Members, text = append(nodes, n.Children...), nil, text+len(n.Page.Text)
		if n.Page.Source != nil {
			text += len(n.Page.Source.Text)
		}
	}
	return nodes[0]
}
