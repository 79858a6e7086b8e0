package whole

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// An order is a line for client.psa. It works on the thing in hand a. Hand b is
// for a second thing, or a result. New things take their ids from fresh on.
type order struct {
	name          string
	a, b, k, much int
	fresh         id
}

var kinds = []string{"item", "table", "table", "list", "list", "map", "map", "vector", "counter", "blob", "extent", "extent"}

// verbs lists what can be done to each kind of thing, the usual more than once.
var verbs = map[string][]string{
	"item":    {"change", "change", "put", "take"},
	"table":   {"put", "put", "take", "take", "fill", "fill", "clear", "count", "change"},
	"list":    {"put", "take", "fill", "fill", "fill", "drain", "drain", "drain", "clear", "count", "change"},
	"map":     {"put", "put", "put", "take", "take", "fill", "fill", "clear", "count", "change"},
	"vector":  {"put", "take", "add", "add"},
	"counter": {"add"},
	"blob":    {"insert", "insert", "write", "delete", "version", "copy"},
	"version": {"copy"},
	"extent":  {"fill", "fill", "put", "take", "clear", "count", "change", "change", "sort", "fragment", "fragment", "row", "row", "columns", "columns"},
}

func pick[T any](random *rand.Rand, from ...T) T { return from[random.IntN(len(from))] }

// A taste is what one seed's orders favour. With few kinds of thing, few places for
// them and little fickleness, the clients meet often and each thing has a long life.
type taste struct {
	kinds  []string
	places int // the keys used in each database's table
	fickle int // of a hundred orders, how many make, drop or replace a thing
}

// favourites gives each of the first seeds some kinds, so that a short run is sure to use them all.
var favourites = [][]string{{"list", "map"}, {"list", "map", "item"}, {"table", "extent"}, {"vector", "counter"}, {"blob", "item"}}

func newTaste(random *rand.Rand, seed uint64) taste {
	t := taste{places: 1 + random.IntN(4), fickle: pick(random, 5, 15, 40)}
	if seed <= uint64(len(favourites)) {
		t.kinds, t.places, t.fickle = favourites[seed-1], 4, 15
		return t
	}
	for range pick(random, 1, 2, 3, 12) {
		t.kinds = append(t.kinds, pick(random, kinds...))
	}
	return t
}

// choose returns an order that is valid in the view. It makes up to most things.
func (v *view) choose(random *rand.Rand, taste taste, fresh id, most int) order {
	o := order{
		a: firstFreeHand + random.IntN(freeHands), b: firstFreeHand + random.IntN(freeHands),
		k: random.IntN(200), much: 1 + random.IntN(pick(random, 4, 40, most)), fresh: fresh,
	}
	t, other := v.get(v.hand[o.a]), v.get(v.hand[o.b])
	switch dice := random.IntN(20); {
	case t == nil || random.IntN(100) < taste.fickle:
		if t == nil {
			o.b, other = o.a, nil
		}
		o.a, o.k = random.IntN(firstFreeHand), o.k%taste.places
		switch vacant := v.get(v.hand[o.a]).refs[o.k] == 0; {
		case t != nil && (dice < 7 || vacant && other != nil):
			o.name = "table.put"
		case t != nil && dice < 10:
			o.name = "drop"
		case vacant || dice == 19:
			if o.name = pick(random, taste.kinds...); o.name == "vector" {
				o.much = pick(random, 3, 700, 4200)
			}
		default:
			o.name = "table.take"
		}
		return o
	case dice == 0:
		o.name = pick(random, "litter", "churn")
		return o
	case dice < 3:
		o.name = pick(random, "show", "audit")
		return o
	}
	verb := pick(random, verbs[t.kind]...)
	if (verb == "take" || verb == "version" || verb == "copy") && random.IntN(2) == 0 {
		o.b = len(v.hand) - 1 // so that the other hands keep what they have
	}
	switch o.name = t.kind + "." + verb; {
	case t.kind == "item" && verb != "change":
		o.k = 0
	case o.name == "list.take" && len(t.members) > 0:
		o.k = random.IntN(len(t.members))
	case o.name == "list.put" && other != nil:
		o.k = random.IntN(len(t.members) + 1)
	case o.name == "list.take" || o.name == "list.put":
		o.name = "list.fill"
	case verb == "take" && len(t.refs) > 0:
		o.k = pick(random, t.keys()...)
	case t.kind == "vector":
		o.k = random.IntN(t.n)
	case t.kind == "blob":
		if o.k, o.much = random.IntN(len(t.text)+1), 1+random.IntN(pick(random, 100, 9000)); verb == "delete" {
			o.much = min(o.much, len(t.text)-o.k)
		}
	case o.name == "extent.row" && !t.fragmented:
		o.name = "extent.fragment"
	case o.name == "extent.take" && len(t.members) == 0,
		o.name == "extent.put" && (other == nil || !slices.Contains([]string{"item", "table", "extent"}, other.kind)):
		o.name = "extent.fill"
	}
	return o
}

// obey carries out an order, and returns what client.psa should write.
func (v *view) obey(o order) string {
	self := v.hand[o.a]
	kind, verb, _ := strings.Cut(o.name, ".")
	switch {
	case o.name == "drop":
		v.hand[o.b] = 0
	case o.name == "show":
		return v.get(self).shallow(self)
	case o.name == "audit":
		return v.audit(self)
	case o.name == "transact":
		v.edit(v.get(mainTop).refs[markKey]).n++
		v.edit(transacted).n++
	case o.name == "placed":
		v.hand[o.b] = v.add(o.fresh, newThing("extent"))
	case o.name == "item":
		v.hand[o.b] = v.add(o.fresh, newItem(o.fresh))
	case slices.Contains(kinds, o.name):
		if v.hand[o.b] = v.add(o.fresh, newThing(o.name)); o.name == "vector" {
			v.own[o.fresh].n = o.much
		}
	case verb == "count":
		return fmt.Sprint(len(v.get(self).children()))
	case verb == "change":
		v.change(self, o)
	case kind == "extent":
		return v.obeyExtent(verb, self, o)
	case kind == "list":
		return v.obeyList(verb, self, o)
	case kind == "blob" || kind == "version":
		v.obeyBlob(verb, self, o)
	case verb == "take":
		v.hand[o.b] = v.get(self).refs[o.k]
		return fmt.Sprint(v.hand[o.b], " ")
	case verb == "put" && v.hand[o.b] == 0:
		delete(v.edit(self).refs, o.k)
	case verb == "put":
		v.edit(self).refs[o.k] = v.hand[o.b]
	case verb == "fill" || verb == "clear":
		refs := v.edit(self).refs
		for i := range o.much {
			if delete(refs, o.k+i); verb == "fill" {
				refs[o.k+i] = v.add(o.fresh+id(i), newItem(o.fresh+id(i)))
			}
		}
	case o.name == "vector.add":
		for t, i := v.edit(self), o.k; i < t.n; i += 10 * o.much {
			t.added[i] += o.much
		}
	case o.name == "counter.add":
		v.edit(self).n += o.much
		return fmt.Sprint(v.get(self).n)
	}
	return ""
}

func (v *view) add(i id, t *thing) id {
	v.own[i], v.written[i] = t, true
	return i
}

// items returns an item itself, or those in a collection.
func (v *view) items(i id) []id {
	if v.get(i).kind == "item" {
		return []id{i}
	}
	return slices.DeleteFunc(v.get(i).children(), func(child id) bool { return v.get(child).kind != "item" })
}

func (v *view) change(self id, o order) {
	for _, i := range v.items(self) {
		if i != self && int(i)%8 != o.k%8 {
			continue
		}
		it := v.edit(i)
		if it.n += o.much; o.k%4 == 0 {
			it.extra, it.wide = o.k, true
		}
		if o.k%5 == 0 {
			it.text = filler(o.k, 2*o.much)
		}
	}
}

func (v *view) obeyList(verb string, self id, o order) string {
	var out strings.Builder
	switch t := v.edit(self); verb {
	case "put":
		t.members = slices.Insert(t.members, o.k, v.hand[o.b])
	case "take":
		if o.k >= len(t.members) {
			return "!bounds" // which only a replay in another state comes to
		}
		v.hand[o.b] = t.members[o.k]
		t.members = slices.Delete(t.members, o.k, o.k+1)
		fmt.Fprint(&out, v.hand[o.b], " ")
	case "fill":
		for i := range id(o.much) {
			t.members = append(t.members, v.add(o.fresh+i, newItem(o.fresh+i)))
		}
	case "drain":
		n := min(o.much, len(t.members))
		for _, member := range t.members[:n] {
			fmt.Fprint(&out, member, " ")
		}
		t.members = t.members[n:]
	case "clear":
		t.members = nil
	}
	return out.String()
}

func (v *view) obeyBlob(verb string, self id, o order) {
	switch text := v.get(self).text; verb {
	case "insert":
		v.edit(self).text = text[:o.k] + filler(int(o.fresh), o.much) + text[o.k:]
	case "write":
		v.edit(self).text = text[:o.k] + filler(int(o.fresh), o.much) + text[min(o.k+o.much, len(text)):]
	case "delete":
		v.edit(self).text = text[:o.k] + text[o.k+o.much:]
	default:
		copied := newThing(map[string]string{"version": "version", "copy": "blob"}[verb])
		copied.text, v.hand[o.b] = text, v.add(o.fresh, copied)
	}
}

func (v *view) obeyExtent(verb string, self id, o order) string {
	members := slices.Clone(v.get(self).members)
	sortBy := func(modulus int) {
		slices.SortStableFunc(members, func(a, b id) int { return cmp.Compare(v.get(a).n%modulus, v.get(b).n%modulus) })
	}
	list := func(of func(id) any) string {
		var out strings.Builder
		for _, member := range members {
			fmt.Fprintf(&out, "%v ", of(member))
		}
		return fmt.Sprint(&out) + fmt.Sprint(len(members))
	}
	switch verb {
	case "take":
		v.hand[o.b] = members[min(o.k, len(members)-1)]
		return fmt.Sprint(v.hand[o.b], " ")
	case "row":
		members = slices.DeleteFunc(members, func(i id) bool { return v.get(i).n%3 != o.k%3 })
		return list(func(i id) any { return i })
	case "columns":
		return list(func(i id) any { return v.get(i).n }) + list(func(i id) any { return v.get(i).text })
	case "fill":
		for i := range id(o.much) {
			members = append(members, v.add(o.fresh+i, newItem(o.fresh+i)))
		}
	case "put":
		for _, i := range v.items(v.hand[o.b]) {
			if !slices.Contains(members, i) {
				members = append(members, i)
			}
		}
	case "clear":
		members = slices.DeleteFunc(members, func(i id) bool { return int(i)%3 == o.k%3 })
	case "sort":
		sortBy(10)
	case "fragment":
		sortBy(3)
		v.edit(self).fragmented = true
	}
	v.edit(self).members = members
	return ""
}
