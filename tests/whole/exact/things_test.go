package exact

import (
	"fmt"
	"maps"
	"strings"
)

// An id names an object, and 0 is nil.
type id int

// A node is the contents of an object, which is the unit of conflict. A table is a node
// that has a count and a link for each side, and a leaf for each side that has entries.
type node struct {
	kind   string // "box", "cell", "row", "table", "leaf" or "procedure"
	value  int
	counts [2]int
	links  [keysPerSide + 1]id
}

const (
	keysPerSide = 3
	// places is the size of a client's hand. The first place has root().
	places = 6
)

// A database is named by its root table. Later ones have higher ids.
type database = id

// A state is one version of the store. It never changes once it is published, and
// it keeps what is unlinked, since a client may hold that.
type state struct {
	nodes     map[id]node
	directory map[string]database
}

func (s *state) clone() *state { return &state{maps.Clone(s.nodes), maps.Clone(s.directory)} }

func (s *state) lists(db database) bool {
	for _, listed := range s.directory {
		if listed == db {
			return true
		}
	}
	return false
}

// peek returns an object as the client has it, and does not count as a read.
func (c *client) peek(i id) node {
	if n, ok := c.own[i]; ok {
		return n
	}
	return c.snapshot.nodes[i]
}

func (c *client) read(i id) node {
	if c.isCommitted(i) {
		c.reads[i] = true
	}
	return c.peek(i)
}

func (c *client) change(i id, edit func(*node)) {
	n := c.read(i)
	edit(&n)
	if c.own[i] = n; c.isCommitted(i) {
		c.changed[i] = true
		c.writes++
	}
}

func (c *client) make(n node) id {
	i := c.newID()
	c.own[i] = n
	return i
}

// reach returns all that some objects lead to by way of those that pass.
func reach(contents func(id) node, passes func(id) bool, from ...id) map[id]bool {
	reached := map[id]bool{}
	var visit func(id)
	visit = func(i id) {
		if i != 0 && !reached[i] && passes(i) {
			reached[i] = true
			for _, next := range contents(i).links {
				visit(next)
			}
		}
	}
	for _, i := range from {
		visit(i)
	}
	return reached
}

func anything(id) bool { return true }

func (c *client) lookup(table id, key int) id {
	if leaf := c.read(table).links[key/keysPerSide]; leaf != 0 {
		return c.read(leaf).links[key%keysPerSide]
	}
	return 0
}

func (c *client) enter(table id, key int, value id) {
	side, old := key/keysPerSide, c.lookup(table, key)
	if old == 0 && value == 0 {
		return
	}
	leaf := c.peek(table).links[side]
	if leaf == 0 {
		leaf = c.make(node{kind: "leaf"})
	}
	c.change(leaf, func(n *node) { n.links[key%keysPerSide] = value })
	if c.isCommitted(table) {
		c.writes++ // though the leaf may be new
	}
	if old != 0 && value != 0 {
		return
	}
	c.change(table, func(n *node) {
		if value != 0 {
			n.counts[side]++
		} else {
			n.counts[side]--
		}
		if n.links[side] = leaf; n.counts[side] == 0 {
			n.links[side] = 0
		}
	})
}

// hold puts an object in hand, and tells which places have it. Go cannot compare Objects.
func (c *client) hold(place int, i id) (answer string) {
	if c.hand[place] = i; i == 0 {
		return "nil"
	} else if c.inGo() {
		return "held"
	}
	for place, held := range c.hand {
		if held == i {
			answer += fmt.Sprint("=", place)
		}
	}
	return answer
}

func (c *client) show(i id, depth int) string {
	if i == 0 || depth == 0 {
		return "."
	}
	var inside string
	switch n := c.read(i); n.kind {
	case "box":
		inside = fmt.Sprint(n.value) + c.show(n.links[0], depth-1)
	case "cell":
		inside = fmt.Sprint(n.value)
	case "row":
		inside = c.show(n.links[0], depth-1) + c.show(n.links[1], depth-1)
	default:
		for key := range 2 * keysPerSide {
			inside += c.show(c.lookup(i, key), depth-1)
		}
	}
	return "(" + inside + ")"
}

// handle obeys an order that concerns only objects.
func (c *client) handle(o order) string {
	p, q := c.hand[o.a], c.hand[o.b]
	switch o.name {
	case "new.box", "new.cell", "new.row", "new.table":
		return c.hold(o.b, c.make(node{kind: strings.TrimPrefix(o.name, "new."), value: o.n}))
	case "forget":
		return c.hold(o.b, 0)
	case "show":
		return c.show(p, o.k)
	case "box.get", "cell.get":
		return fmt.Sprint(c.read(p).value)
	case "box.set", "cell.set":
		c.change(p, func(n *node) { n.value = o.n })
	case "box.take", "row.take":
		return c.hold(o.b, c.read(p).links[o.k])
	case "box.put", "row.put":
		c.change(p, func(n *node) { n.links[o.k] = q })
	case "table.take":
		return c.hold(o.b, c.lookup(p, o.k))
	case "table.put":
		c.enter(p, o.k, q)
	case "table.count":
		c.counted[p] = true
		return fmt.Sprint(c.read(p).counts[0] + c.read(p).counts[1])
	case "churn":
	default:
		panic("there is no order " + o.name)
	}
	return ""
}
