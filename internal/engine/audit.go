package engine

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pvm/pvm/checkpoint"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// audit finds the stored code that each of the migration's clauses leaves behind.
func (e *Engine) audit(m *checkpoint.Migration) (outcomes []Migrated) {
	if len(m.Conversions) == 0 {
		return nil
	}
	// The descriptors in use, each with the runs that use it; "" is the databases.
	users := map[pstore.Key][]string{}
	note := func(descriptor pstore.Key, user string) {
		if !slices.Contains(users[descriptor], user) {
			users[descriptor] = append(users[descriptor], user)
		}
	}
	counts := map[pstore.Key]int64{}
	for key, descriptor := range m.Records("checking stored code") {
		if counts[descriptor]++; key.Group() != 0 {
			note(descriptor, "")
		}
	}
	for _, run := range e.Transaction.Runs() {
		for _, descriptor := range m.RecordsOf(run) {
			note(descriptor, run.Name)
		}
	}
	var changes [][]classChange // by clause
	for i, c := range m.Conversions {
		old, err := types.ParseClass(c.From)
		fault.Check(err)
		results := finalClasses(m.Conversions[i:])
		outcomes, changes = append(outcomes, Migrated{Conversion: c}), append(changes, []classChange{{old, results}})
		for _, version := range c.Versions {
			if version.Class.String() != c.From {
				changes[i] = append(changes[i], classChange{version.Class, results})
			}
		}
	}
	countLeft(m, outcomes, counts)
	for _, key := range slices.Sorted(maps.Keys(users)) {
		code, isCode := strings.CutPrefix(m.Descriptor(key), string(object.ClosureKind))
		if !isCode {
			continue
		}
		p, err := bytecode.Decode([]byte(code))
		if err != nil {
			fault.Throwf(fault.Damaged, "cannot read the procedure stored as object %d: %v", key, err)
		}
		for i := range changes {
			for _, change := range changes[i] {
				if where, found := change.breaks(p, map[*bytecode.FieldRef]bool{}); found {
					outcomes[i].add(users[key], cmp.Or(p.Name, "a procedure")+where)
					break
				}
			}
		}
	}
	return outcomes
}

// countLeft fills in Left, given how many objects have each descriptor.
func countLeft(m *checkpoint.Migration, outcomes []Migrated, counts map[pstore.Key]int64) {
	last, results := map[string]*Migrated{}, []checkpoint.Result(nil)
	for i, o := range outcomes {
		name, _, _ := strings.Cut(o.From, "(")
		last[name], results = &outcomes[i], append(results, o.Results...)
	}
	for descriptor, count := range counts {
		description, isClass := strings.CutPrefix(m.Descriptor(descriptor), string(object.StructureKind))
		if class, err := types.ParseClass(description); isClass && err == nil && last[class.Name] != nil && !hasClass(results, class) {
			last[class.Name].Left = append(last[class.Name].Left, checkpoint.Result{Class: class, Count: count})
		}
	}
	for _, o := range last {
		slices.SortFunc(o.Left, func(a, b checkpoint.Result) int { return cmp.Compare(a.Class.String(), b.Class.String()) })
	}
}

func hasClass(list []checkpoint.Result, class *types.Class) bool {
	return slices.ContainsFunc(list, func(r checkpoint.Result) bool { return sameClass(r.Class, class) })
}

func sameClass(a, b *types.Class) bool { return a.Name == b.Name && slices.Equal(a.Fields, b.Fields) }

func (m *Migrated) add(users []string, procedure string) {
	for _, user := range users {
		list, name := &m.Runs, user
		if user == "" {
			list, name = &m.Procedures, procedure
		}
		if i, found := slices.BinarySearch(*list, name); !found {
			*list = slices.Insert(*list, i, name)
		}
	}
}

// finalClasses returns what the first clause's objects are once the rest have run.
func finalClasses(clauses []*checkpoint.Conversion) (classes []*types.Class) {
	for i, c := range clauses {
		before := len(classes)
		classes = slices.DeleteFunc(classes, func(class *types.Class) bool { return hasClass(c.Versions, class) })
		if i == 0 || len(classes) < before {
			for _, result := range c.Results {
				classes = append(classes, result.Class)
			}
		}
	}
	return classes
}

// A classChange is an old class and those that its objects have become.
type classChange struct {
	old     *types.Class
	results []*types.Class
}

// breaks reports whether a procedure, or one inside it, still expects the old
// class, and where: it makes one, or has a test or a selection that accepts it and
// not all of the results. sound holds the selections that have been cleared.
func (c classChange) breaks(p *bytecode.Proc, sound map[*bytecode.FieldRef]bool) (where string, found bool) {
	for _, in := range p.Code {
		switch operand := bytecode.Ops[in.Op].A; {
		case operand == bytecode.ClassOperand && uint64(in.A) < uint64(len(p.Classes)):
			if d := p.Classes[in.A]; in.Op == bytecode.New {
				found = sameClass(d.Class, c.old)
			} else {
				found = c.strands(&bytecode.FieldRef{Owner: d})
			}
		case operand == bytecode.FieldOperand && uint64(in.A) < uint64(len(p.Fields)):
			ref := p.Fields[in.A]
			found = !sound[ref] && c.strands(ref)
			sound[ref] = !found
		}
		if n := int(in.Pos.Line); found && 0 < n && n <= len(p.Lines) {
			return fmt.Sprintf(", at %s:%d", p.Lines[n-1].File, p.Lines[n-1].Number), true
		} else if found {
			return "", true
		}
	}
	for _, inner := range p.Procs {
		if where, found = c.breaks(inner, sound); found {
			break
		}
	}
	return where, found
}

func (c classChange) strands(ref *bytecode.FieldRef) bool {
	return ref.Match(c.old) != nil && slices.ContainsFunc(c.results, func(class *types.Class) bool { return ref.Match(class) == nil })
}
