package extent

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/memory/object"
)

// A Profile counts the uses of fields. Two fields are used together to the extent
// that the same procedures use them.
type Profile struct {
	// Earlier is what other runs have recorded.
	Earlier Affinities
	uses    map[user]map[string]int64
}

// Affinities says, by class description and then for two of its fields, how often
// they have been used together. A field with itself has all its uses.
type Affinities map[string]map[string]map[string]int64

// A user is a procedure, or the column scans of one field, at work on one class.
type user struct {
	shape  *object.Shape
	proc   *bytecode.Proc
	column string
}

// Selected records that a procedure has read or assigned a field.
func (p *Profile) Selected(proc *bytecode.Proc, shape *object.Shape, field string) {
	p.count(user{shape: shape, proc: proc}, field, 1)
}

// scanned may be called on nil.
func (p *Profile) scanned(shape *object.Shape, field string, n int) {
	if p != nil {
		field = strings.Clone(field)
		p.count(user{shape: shape, column: field}, field, n)
	}
}

func (p *Profile) count(u user, field string, n int) {
	if p.uses == nil {
		p.uses = map[user]map[string]int64{}
	}
	if p.uses[u] == nil {
		p.uses[u] = map[string]int64{}
	}
	p.uses[u][field] += int64(n)
}

// Affinities returns what this run and the earlier ones have recorded.
func (p *Profile) Affinities() Affinities {
	all := Affinities{}
	add := func(class, a, b string, n int64) {
		if all[class] == nil {
			all[class] = map[string]map[string]int64{}
		}
		if all[class][a] == nil {
			all[class][a] = map[string]int64{}
		}
		all[class][a][b] += n
	}
	for class, fields := range p.Earlier {
		for a, others := range fields {
			for b, n := range others {
				add(class, a, b, n)
			}
		}
	}
	for u, counts := range p.uses {
		for a, m := range counts {
			for b, n := range counts {
				add(u.shape.Text, a, b, min(m, n))
			}
		}
	}
	return all
}

// Advise proposes columns for the extent, or gives "" if no field of its members
// has been seen in use. From the most used field down, each joins the first group
// whose leader it accompanies in over half of the leader's uses. It collects.
func (x *Extents) Advise(e word) string {
	if x.require(e); x.Profile == nil {
		return ""
	}
	recorded, together := x.Profile.Affinities(), map[[2]string]int64{}
	var fields []string
	for _, shape := range x.classesOf(e) {
		for _, f := range shape.Class.Fields {
			if !slices.Contains(fields, f.Name) {
				fields = append(fields, f.Name)
			}
			for other, n := range recorded[shape.Text][f.Name] {
				together[[2]string{f.Name, other}] += n
			}
		}
	}
	if len(together) == 0 {
		return ""
	}
	uses := func(field string) int64 { return together[[2]string{field, field}] }
	slices.SortStableFunc(fields, func(a, b string) int { return cmp.Compare(uses(b), uses(a)) })
	var leaders, groups []string
	for _, field := range fields {
		i := slices.IndexFunc(leaders, func(leader string) bool {
			return uses(leader) == 0 || 2*together[[2]string{leader, field}] > uses(leader)
		})
		if i < 0 && len(groups) < maxColumns {
			leaders, groups = append(leaders, field), append(groups, field)
		} else if i >= 0 {
			groups[i] += "," + field
		}
	}
	return strings.Join(groups, "|")
}

// classesOf returns the shapes of the members that are structures. It collects.
func (x *Extents) classesOf(e word) (shapes []*object.Shape) {
	root, release := x.pin(e)
	defer release()
	for position := x.Seek(e, 0); position >= 0; position = x.Seek(root(0), position+1) {
		var shape *object.Shape
		if piece, place := x.pieceAt(root(0), position), int(position%Capacity); x.inCells(piece, place) {
			shape, _ = x.directory(keyOf(*piece.Slot(cellsSlot))).kind(place)
		} else {
			shape = x.heap.Spaces.Shapes.Of(x.heap.Read(x.Member(root(0), position)))
		}
		if shape.Kind == object.StructureKind && !slices.Contains(shapes, shape) {
			shapes = append(shapes, shape)
		}
		x.heed()
	}
	return shapes
}
