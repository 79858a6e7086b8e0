package exact

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
)

// A line is an order to a client, or to the collector, and the answer that it must give.
type line struct {
	number int
	who    string
	role   role
	order
	answer string
}

func (l line) String() string {
	disk := ""
	if l.diskIsFull {
		disk = " on a full disk"
	}
	return fmt.Sprintf("%4d %-9s %s a=%d b=%d k=%d n=%d%s: %s", l.number, l.who, l.name, l.a, l.b, l.k, l.n, disk, l.answer)
}

// A world is the model of a store and its clients, and the script of what they have done.
type world struct {
	newest     *state
	home       map[id]database // of each committed object
	lastID     id
	clients    []*client
	diskIsFull bool

	script []line

	// The rest only counts events.
	tally     map[string]int
	numbers   map[*state]int // in order of publishing
	written   map[id]int     // the number of the state that last stored each object
	collected map[id]bool    // were unlinked during a collection
}

// newWorld returns a world whose store is as furnish leaves it.
func newWorld() *world {
	const main, leaf, procedure = 1, 2, 3
	return &world{
		newest: &state{directory: map[string]database{"main": main}, nodes: map[id]node{
			main:      {kind: "table", counts: [2]int{0, 1}, links: [keysPerSide + 1]id{1: leaf}},
			leaf:      {kind: "leaf", links: [keysPerSide + 1]id{keysPerSide: procedure}},
			procedure: {kind: "procedure"},
		}},
		home: map[id]database{main: main, leaf: main, procedure: main}, lastID: procedure,
		tally: map[string]int{}, numbers: map[*state]int{}, written: map[id]int{}, collected: map[id]bool{},
	}
}

func (w *world) join(name string, r role) *client {
	c := &client{world: w, name: name, role: r}
	w.clients = append(w.clients, c)
	w.tell(c, order{name: "start"})
	return c
}

func (w *world) newID() id { w.lastID++; return w.lastID }

func (w *world) note(event string) { w.tally[event]++ }

func (w *world) noteIf(happened bool, event string) {
	if happened {
		w.note(event)
	}
}

func (c *client) anyOther(is func(*client) bool) bool {
	return slices.ContainsFunc(c.clients, func(other *client) bool { return other != c && other.running && is(other) })
}

func (c *client) isShared(i id) bool {
	return i != 0 && c.anyOther(func(other *client) bool { return slices.Contains(other.hand[:], i) })
}

func (c *client) peekLink(i id, key int) id {
	if n := c.peek(i); n.kind == "table" {
		i, key = n.links[key/keysPerSide], key%keysPerSide
	}
	return c.peek(i).links[key]
}

// linked returns all that the databases of a state reach.
func (w *world) linked(s *state) map[id]bool {
	return reach(func(i id) node { return s.nodes[i] }, anything, slices.Collect(maps.Values(s.directory))...)
}

// tell adds an order and its answer to the script.
func (w *world) tell(c *client, o order) string {
	where := string(c.role)
	if c.running && c.inGo() {
		where += " in Go"
	}
	answer := c.obey(o)
	w.script = append(w.script, line{len(w.script), c.name, c.role, o, answer})
	result := ""
	if strings.HasPrefix(answer, "!") || answer == "begun" {
		result = " " + answer
	}
	w.note(o.name + result)
	w.note(where + ": " + o.name + result)
	for _, waiter := range w.clients {
		if waiter.awaited != 0 && !waiter.isLockedByOther(waiter.awaited) {
			w.tell(waiter, order{name: "lock.granted"})
		}
	}
	return answer
}

// collect has a process of its own collect and check the store, which no client may notice.
func (w *world) collect() {
	linked := w.linked(w.newest)
	for i := range w.newest.nodes {
		w.collected[i] = !linked[i]
	}
	w.script = append(w.script, line{number: len(w.script), who: "collector", order: order{name: "collect"}})
}

// audit has a new program show every database.
func (w *world) audit() {
	c := w.join("auditor", program)
	w.tell(c, order{name: "list"})
	w.tell(c, order{name: "show", k: 5})
	for k := range databases {
		if w.tell(c, order{name: "open.read", b: 1, k: k}) != noDatabase {
			w.tell(c, order{name: "show", a: 1, k: 5})
			w.tell(c, order{name: "table.count", a: 1})
		}
	}
}

// databases is the number of names that clients create and drop.
const databases = 3

// An author chooses orders at random.
type author struct {
	*world
	random *rand.Rand
	// taste scales the weights, so that seeds differ in what they do most.
	taste map[string]int
}

// write returns the world of a seed, with its script.
func write(seed uint64) *world {
	a := &author{newWorld(), rand.New(rand.NewPCG(seed, 0)), map[string]int{}}
	cast := []*client{a.join("first", program), a.join("second", program), a.join("run", durable), a.join("machine", machine), a.join("pool", pool)}
	for len(a.script) < scriptLength {
		if a.chance(25) {
			a.collect()
		}
		c := cast[a.random.IntN(len(cast))]
		for left := 1 + a.random.IntN(10); left > 0 && c.awaited == 0; left-- {
			if a.tell(c, a.choose(c)) == locked || !c.running {
				break
			}
		}
	}
	a.collect()
	a.audit()
	return a.world
}

func (a *author) chance(oneIn int) bool { return a.random.IntN(oneIn) == 0 }

// A choice is an order's name and its weight.
type choice struct {
	name   string
	weight int
}

var (
	// An order that starts with a kind needs an object of that kind in place a.
	inGoOrProgram = []choice{
		{"new.box", 5}, {"box.get", 16}, {"box.set", 30}, {"box.take", 8}, {"box.put", 8}, {"table.take", 30}, {"table.put", 12}, {"forget", 1},
	}
	inProgram = []choice{
		{"new.cell", 4}, {"new.row", 3}, {"new.table", 2}, {"cell.get", 20}, {"cell.set", 40}, {"row.take", 20}, {"row.put", 30},
		{"table.count", 4}, {"show", 3}, {"churn", 10},
		{"create", 3}, {"open.read", 2}, {"open.write", 2}, {"open.shared", 10}, {"drop", 2}, {"list", 1},
		{"lock", 3}, {"unlock", 4}, {"commit", 20}, {"rollback", 3}, {"transact", 7},
	}
)

// menuOf returns what a client could do next.
func menuOf(c *client) []choice {
	switch {
	case c.awaited != 0:
		return nil
	case c.running && c.mustRepeat:
		return []choice{{c.steps[0].name, 1}}
	case !c.running && c.role == durable:
		return []choice{{"resume", 1}}
	case !c.running:
		return []choice{{"start", 1}}
	case c.role == pool && c.loan == "":
		return []choice{{"update", 3}, {"view", 1}}
	case c.loanFailure != "" && c.inProgram:
		return []choice{{"end", 1}}
	case c.loanFailure != "":
		return []choice{{"return.nil", 1}}
	case c.role == pool && c.inGo():
		return append([]choice{{"run", 12}, {"call", 12}, {"swap", 8}, {"return.nil", 20}, {"return.error", 2}, {"return.cancelled", 2}}, inGoOrProgram...)
	case c.inGo():
		return append([]choice{{"run", 16}, {"call", 16}, {"swap", 24}, {"commit", 16}, {"rollback", 3}, {"kill", 1}}, inGoOrProgram...)
	}
	menu := slices.Concat(inGoOrProgram, inProgram)
	if depth := len(c.frames); depth > 0 || c.isEmbedded() {
		menu = append(menu, choice{"end", 14 + 4*depth}, choice{"fail", 2 + 4*depth*depth}, choice{"transact", 6 * min(depth, 1)})
	}
	switch c.role {
	case program:
		menu = append(menu, choice{"kill", 1})
	case durable:
		menu = append(menu, choice{"checkpoint", 14}, choice{"kill", 8})
	case machine:
		menu = append(menu, choice{"cancel", 4}, choice{"lock.await", 20})
	case pool:
		menu = append(menu, choice{"lock.await", 20})
	}
	return menu
}

func (a *author) choose(c *client) order {
	menu, total := menuOf(c), 0
	for i, item := range menu {
		if a.taste[item.name] == 0 {
			a.taste[item.name] = 1 + a.random.IntN(3)
		}
		menu[i].weight *= a.taste[item.name]
		total += menu[i].weight
	}
	for {
		i := 0
		for left := a.random.IntN(total); left >= menu[i].weight; i++ {
			left -= menu[i].weight
		}
		if o, ok := a.fill(c, menu[i].name); ok && isPredictable(c, o) {
			return o
		}
	}
}

// place returns a place in hand whose object passes, if there is one.
func (a *author) place(c *client, passes func(id) bool) (place int, ok bool) {
	for _, place := range a.random.Perm(places) {
		if c.hand[place] != 0 && passes(c.hand[place]) {
			return place, true
		}
	}
	return 0, false
}

// spans has the number of keys of each kind of object.
var spans = map[string]int{"box": 1, "cell": 1, "row": 2, "table": 2 * keysPerSide}

func parse(name string) (kind, verb string) {
	if name == "swap" {
		return "box", "set"
	}
	kind, verb, _ = strings.Cut(name, ".")
	return kind, verb
}

// fill chooses an order's operands, if the client has any that suit.
func (a *author) fill(c *client, name string) (o order, ok bool) {
	o, ok = order{name: name}, true
	kind, verb := parse(name)
	if span := spans[kind]; span > 0 {
		o.a, ok = a.place(c, func(i id) bool { return c.peek(i).kind == kind && (c.isShared(i) || a.chance(4)) })
		o.k = a.random.IntN(span)
	}
	// Clients tend to keep what they share, and to take what is there, so that they meet.
	anyButRoot := 1 + a.random.IntN(places-1)
	for range 2 {
		if c.isShared(c.hand[anyButRoot]) {
			anyButRoot = 1 + a.random.IntN(places-1)
		}
	}
	switch {
	case kind == "new" || verb == "set":
		if o.b, o.n = anyButRoot, len(a.script); verb == "set" && a.chance(5) {
			o.n = c.peek(c.hand[o.a]).value
		}
	case verb == "put":
		if o.b = anyButRoot; a.chance(2) {
			o.b, _ = a.place(c, func(i id) bool { return !c.isCommitted(i) })
		}
		ok = ok && (o.b != 0 || a.chance(8))
	case verb == "take":
		o.b, ok = anyButRoot, ok && (c.peekLink(c.hand[o.a], o.k) != 0 || a.chance(4))
	case name == "forget":
		o.b = anyButRoot
	case kind == "open" || name == "create" || name == "drop":
		o.b, o.k = anyButRoot, a.random.IntN(databases)
	case name == "show":
		o.a, ok = a.place(c, anything)
		o.k = 1 + a.random.IntN(3)
	case name == "lock.await":
		o.a, ok = a.place(c, c.isLockedByOther)
	case name == "lock" || name == "unlock":
		o.a, ok = a.place(c, func(i id) bool { return name == "lock" || c.locks[i] || a.chance(20) })
	case name == "cancel":
		if !c.hasCommitted || len(c.frames) > 0 || a.chance(2) {
			o.k = 1
		}
	}
	o.diskIsFull = !c.isEmbedded() && slices.Contains([]string{"commit", "end", "checkpoint", "create", "drop"}, name) && a.chance(10)
	return o, ok
}

// isPredictable rules out the few orders whose answers are not defined, or need time to pass.
func isPredictable(c *client, o order) bool {
	// After this many, an attempt would keep the other clients waiting.
	const mostConflicts = 4
	commits := slices.Contains([]string{"commit", "end", "cancel", "return.nil", "return.cancelled"}, o.name)
	retries := len(c.frames) == 1 && c.loan == "" && (o.name == "end" || o.name == "fail") || o.name == "return.nil"
	switch {
	case commits && c.commitIsOpen():
		return false
	case retries && c.conflicts == mostConflicts:
		return !c.doomed && !c.undone && c.obstacle() == ""
	case o.name == "transact":
		return len(c.frames) < 3
	case o.name == "kill":
		return c.role != durable || len(c.steps) <= 1
	case c.running && c.mustRepeat:
		return o.k == c.steps[0].k
	case o.name == "lock.await": // alone, and with no part in a deadlock
		return c.isLockedByOther(c.hand[o.a]) && len(c.locks) == 0 && !c.anyOther(func(other *client) bool { return other.awaited != 0 })
	case o.name == "lock" && c.role == pool:
		return !c.isLockedByOther(c.hand[o.a])
	case o.name == "return.cancelled":
		return !c.hasCommitted
	}
	// A table's count and its leaves may be of two states.
	return !c.torn || !strings.HasPrefix(o.name, "table.") && o.name != "show"
}
