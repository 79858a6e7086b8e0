package engine

import (
	"cmp"
	"context"
	"errors"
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
	"github.com/pvm/pvm/vm"
)

// A Migrated is the outcome of one migrate clause.
type Migrated struct {
	*checkpoint.Conversion
	// Procedures and Runs name the stored code that still expects the old class.
	Procedures, Runs []string
}

// Migrate runs a program as a migration, and if it reaches its end, commits all
// that it has done. After an error the store is as it was.
func (e *Engine) Migrate(ctx context.Context, name string, program *bytecode.Proc, o checkpoint.MigrationOptions) (outcomes []Migrated, err error) {
	defer fault.Catch(&err)
	e.Transaction.Context = func() context.Context { return ctx }
	m := e.Transaction.StartMigration(o)
	if err := e.Run(ctx, name, program); err != nil {
		if status, exited := errors.AsType[vm.Exit](err); exited {
			return nil, fmt.Errorf("%s stopped before its end, with %v", name, status)
		}
		return nil, err
	}
	m.RequireComplete()
	outcomes = e.audit(m)
	m.Finish()
	return outcomes, nil
}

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
	for key, descriptor := range m.Records("checking stored code") {
		if key.Group() != 0 {
			note(descriptor, "")
		}
	}
	for _, run := range e.Transaction.Runs() {
		for _, descriptor := range m.RecordsOf(run) {
			note(descriptor, run.Name)
		}
	}
	var changes []classChange
	for i, c := range m.Conversions {
		old, err := types.ParseClass(c.From)
		fault.Check(err)
		outcomes, changes = append(outcomes, Migrated{Conversion: c}), append(changes, classChange{old, finalClasses(m.Conversions[i:])})
	}
	for _, key := range slices.Sorted(maps.Keys(users)) {
		code, isCode := strings.CutPrefix(m.Descriptor(key), string(object.ClosureKind))
		if !isCode {
			continue
		}
		p, err := bytecode.Decode([]byte(code))
		if err != nil {
			fault.Throwf(fault.Damaged, "cannot read the procedure stored as object %d: %v", key, err)
		}
		for i, change := range changes {
			if where, found := change.breaks(p, map[*bytecode.FieldRef]bool{}); found {
				outcomes[i].add(users[key], cmp.Or(p.Name, "a procedure")+where)
			}
		}
	}
	return outcomes
}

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
		classes = slices.DeleteFunc(classes, func(class *types.Class) bool { return class.String() == c.From })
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
				found = c.isOld(d.Class)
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

func (c classChange) isOld(class *types.Class) bool {
	return class.Name == c.old.Name && slices.Equal(class.Fields, c.old.Fields)
}

func (c classChange) strands(ref *bytecode.FieldRef) bool {
	return ref.Match(c.old) != nil && slices.ContainsFunc(c.results, func(class *types.Class) bool { return ref.Match(class) == nil })
}
