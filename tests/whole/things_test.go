package whole

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// An id names a thing, in the model and in the store alike. Zero is nil.
type id int

// The tables that the two databases start with, the first item under markKey, and the
// persistent name that counts the uses of transact.
const (
	mainTop id = 1 + iota
	sideTop
	firstMark
	transacted
	firstFresh
)

// markKey is where the main table has an item that only transact and migrations touch.
const markKey = 9

// A thing is one version of an item, a table, a list, a map, a vector, a counter, a blob,
// a blob's version or an extent. It never changes once the order that made it is over.
type thing struct {
	kind       string
	n, extra   int  // of an item; n is also a counter's total and a vector's length
	wide       bool // whether an item has the field extra
	text       string
	refs       map[int]id // an item's link is at 0
	added      map[int]int
	members    []id
	fragmented bool
	upset      int // changes whenever the thing is put in doubt
}

const defaultExtra = 7

func newThing(kind string) *thing {
	return &thing{kind: kind, refs: map[int]id{}, added: map[int]int{}}
}

func newItem(i id) *thing {
	it := newThing("item")
	if it.n, it.extra, it.text = int(i), defaultExtra, filler(int(i), 9); i%16 == 0 {
		it.text = filler(int(i), 300)
	}
	return it
}

func newMark() *thing {
	it := newThing("item")
	it.extra = defaultExtra
	return it
}

func filler(seed, size int) string {
	unit := fmt.Sprint(seed, "-")
	return strings.Repeat(unit, size/len(unit)+1)[:size]
}

func (t *thing) clone() *thing {
	c := *t
	c.refs, c.added, c.members = maps.Clone(t.refs), maps.Clone(t.added), slices.Clone(t.members)
	return &c
}

func (t *thing) keys() []int { return slices.Sorted(maps.Keys(t.refs)) }

// children returns what the thing points to, in the order of a scan.
func (t *thing) children() []id {
	children := slices.Clone(t.members)
	for _, k := range t.keys() {
		children = append(children, t.refs[k])
	}
	return children
}

// show writes what client.psa's show does.
func (t *thing) show(out *strings.Builder, self id, visit func(id)) {
	switch t.kind {
	case "item":
		if fmt.Fprintf(out, "%d %s %d ", t.n, t.text, t.extra); t.refs[0] != 0 {
			visit(t.refs[0])
		}
	case "table", "map":
		for _, k := range t.keys() {
			fmt.Fprint(out, k, "=")
			visit(t.refs[k])
		}
		fmt.Fprint(out, len(t.refs))
	case "vector":
		for k := range t.n {
			if t.added[k] != 0 {
				fmt.Fprintf(out, "%d+%d ", k, int(self)+t.added[k])
			}
			if t.refs[k] != 0 {
				fmt.Fprint(out, k, "=")
				visit(t.refs[k])
			}
		}
	case "counter":
		fmt.Fprint(out, t.n)
	case "extent", "list":
		for _, member := range t.members {
			visit(member)
		}
		fmt.Fprint(out, len(t.members))
	default:
		out.WriteString(t.text)
	}
}

// shallow is show with only the names of the children.
func (t *thing) shallow(self id) string {
	var out strings.Builder
	t.show(&out, self, func(child id) { fmt.Fprint(&out, child, " ") })
	return out.String()
}

// reach returns what the roots lead to. get may give nil, for a dead end.
func reach(get func(id) *thing, roots ...id) map[id]bool {
	reached := map[id]bool{}
	for pending := slices.Clone(roots); len(pending) > 0; {
		i := pending[len(pending)-1]
		if pending = pending[:len(pending)-1]; i == 0 || reached[i] {
			continue
		}
		if reached[i] = true; get(i) != nil {
			pending = slices.AppendSeq(append(pending, get(i).members...), maps.Values(get(i).refs))
		}
	}
	return reached
}

// A state is all that has been committed. A thing in it that is not live is loose.
// With signs that makes no difference to those who hold it.
type state struct {
	things map[id]*thing
	live   map[id]bool
}

func newState(things map[id]*thing) *state {
	return &state{things, reach(func(i id) *thing { return things[i] }, mainTop, sideTop, transacted)}
}

// A view is what a client sees: a state, under its own changes and new things.
type view struct {
	base    *state
	own     map[id]*thing
	written map[id]bool                   // in this transaction
	hand    [firstFreeHand + freeHands]id // the first two never change
}

const firstFreeHand, freeHands = 2, 4

func newView(base *state) view {
	return view{base, map[id]*thing{}, map[id]bool{}, [firstFreeHand + freeHands]id{mainTop, sideTop}}
}

func (v view) clone() view {
	v.own, v.written = maps.Clone(v.own), maps.Clone(v.written)
	return v
}

func (v *view) get(i id) *thing {
	if t := v.own[i]; t != nil {
		return t
	}
	return v.base.things[i]
}

func (v *view) edit(i id) *thing {
	v.own[i], v.written[i] = v.get(i).clone(), true
	return v.own[i]
}

func (v *view) isCommitted(i id) bool { return v.base.things[i] != nil }
func (v *view) held() map[id]bool     { return reach(v.get, v.hand[:]...) }

// audit returns what client.psa's audit writes.
func (v *view) audit(top id) string {
	var out strings.Builder
	seen := map[id]bool{}
	var visit func(id)
	visit = func(i id) {
		if fmt.Fprint(&out, i, " "); !seen[i] {
			seen[i] = true
			out.WriteString("<")
			v.get(i).show(&out, i, visit)
			out.WriteString(">")
		}
	}
	visit(top)
	return out.String()
}
