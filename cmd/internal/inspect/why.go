package inspect

import (
	"slices"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/printable"
	"github.com/pvm/pvm/pstore"
)

// A Reason says what keeps an object in the store.
type Reason struct {
	Object    pstore.Key `json:"object"`
	Reachable bool       `json:"reachable"`
	// The root is a database or a saved run.
	Database string `json:"database,omitempty"`
	Run      string `json:"run,omitempty"`
	// Path leads to the object, if there is a step for every hop.
	Path string `json:"path,omitempty"`
	Hops []Hop  `json:"hops,omitempty"`
	// Withheld names a locked database, whose data the run might hold. There are
	// then no hops.
	Withheld string `json:"withheld_for,omitempty"`
}

// A Hop is an object on the way from a root.
type Hop struct {
	// Omitted counts the objects left out before this one.
	Omitted int `json:"omitted_before,omitempty"`
	// Step leads here from the last hop. It is empty for an inner part of that.
	Step    string     `json:"step"`
	Object  pstore.Key `json:"object"`
	Summary string     `json:"summary"`
}

// chainEnd is how many objects are kept at each end of a long chain.
const chainEnd = 500

// Why finds a shortest chain from a root to the object at a path. It prefers a
// database to a saved run.
func (v *Viewer) Why(path Path) Reason {
	key, _ := v.start(path[0])
	if len(path) > 1 {
		value := v.Resolve(path)
		if key = value.Object; key == 0 {
			notFound("%.200s is %.80s, which is not an object of its own", printable.Line(path.String()), value.Text)
		}
	}
	v.requireValue(key)
	return v.why(key)
}

func (v *Viewer) why(key pstore.Key) Reason {
	reason := Reason{Object: key, Reachable: true}
	s := search{Viewer: v, target: key}
	defer s.trail.close()

	var roots []pstore.Key
	for _, db := range v.databases {
		roots = append(roots, db.Root)
	}
	if s.from(roots) {
		chain, omitted := s.trail.chain(chainEnd)
		reason.Database = v.owners[chain[0].Group()].Name
		reason.Hops = v.hops(Step(reason.Database), chain, omitted)
		var path Path
		for _, hop := range reason.Hops {
			path = append(path, hop.Step)
		}
		if omitted == 0 && !slices.Contains(path, "") {
			reason.Path = path.String()
		}
		return reason
	}
	for _, run := range v.Transaction.Runs() {
		if s.from([]pstore.Key{run.Root}) {
			reason.Run = run.Name
			for _, db := range v.databases {
				if reason.Withheld = v.locked[db.Group]; reason.Withheld != "" {
					return reason
				}
			}
			chain, omitted := s.trail.chain(chainEnd)
			reason.Hops = v.hops("", chain, omitted)
			return reason
		}
	}
	s.trespass = true
	for key := range s.barred.All() {
		if s.from([]pstore.Key{key}) {
			v.requireUnlocked(key)
		}
	}
	return Reason{Object: key}
}

// A search goes breadth first. It takes a few bits of memory for each object.
type search struct {
	*Viewer
	target pstore.Key
	trail  trail
	seen   keyset.Set
	// barred holds the locked objects that it has met, and not entered unless
	// trespass is set.
	barred   keyset.Set
	trespass bool
}

// from reports whether the roots lead to the target, which then ends the trail.
func (s *search) from(roots []pstore.Key) (found bool) {
	next, parent := s.trail.len(), noParent
	visit := func(key pstore.Key) {
		if found || key < pstore.ChosenKeys {
			return
		}
		if _, locked := s.locked[s.databaseOf(key)]; locked && !s.trespass {
			s.barred.Add(key)
		} else if s.seen.Add(key) {
			s.trail.add(link{key, parent})
			found = key == s.target
		}
	}
	for _, root := range roots {
		visit(root)
	}
	for ; !found && next < s.trail.len(); next++ {
		s.heed()
		parent = next
		fault.Check(s.Store.Refs(s.trail.at(next).key, visit))
	}
	return found
}

// isInner reports whether an object is a part of a table, a map, a blob, a vector or a list.
func (v *Viewer) isInner(obj object.Word) bool {
	return v.Library.Tables.IsNode(obj) || v.Library.Blobs.IsNode(obj) || v.Heap.IsVectorPart(obj) || v.Machine.Lists.IsPart(obj)
}

// hops describes a chain as a program sees it: without inner objects, the
// cells of variables, and a saved run's own records.
func (v *Viewer) hops(first string, chain []pstore.Key, omitted int) (hops []Hop) {
	var parent pstore.Key
	gap := 0
	for i, key := range chain {
		if omitted > 0 && i == chainEnd {
			parent, first, gap = 0, "", omitted
		}
		if !v.Transaction.IsValue(key) {
			continue
		}
		v.Relieve()
		obj := v.fetch(key)
		hop, holder := Hop{gap, first, *obj.Key(), v.summary(obj)}, parent
		if parent = hop.Object; holder == hop.Object || v.isInner(obj) && i < len(chain)-1 {
			continue
		}
		if holder != 0 {
			held := v.fetch(holder)
			if v.shapeOf(held).Type.IsMap() && v.Library.Tables.Is(obj) && i < len(chain)-1 {
				continue // s.map and i.map show the table's entries as their own
			}
			if v.shapeOf(held).Kind == object.CellKind {
				hops[len(hops)-1].Object, hops[len(hops)-1].Summary = hop.Object, hop.Summary
				continue
			}
			pointers := held.Body()[:v.Heap.Spaces.Shapes.Pointers(*held.Header())]
			hop.Step = ""
			if slot := slices.IndexFunc(pointers, func(w object.Word) bool { return w == obj || w == object.FromKey(key) }); slot >= 0 {
				hop.Step = v.stepThrough(held, slot)
				if v.Machine.Lists.IsPart(held) && len(hops) > 0 {
					hop.Step = v.stepThroughList(v.fetch(hops[len(hops)-1].Object), held, slot)
				}
			}
		}
		hops, gap = append(hops, hop), 0
	}
	return v.throughExtents(hops)
}
