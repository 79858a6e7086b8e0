package stdlib

import (
	"maps"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm"
)

// Code reaches the persistent name x through the standard procedure "persistent:x". So it
// holds only the name, and finds the entry afresh in each transaction: a rollback may have
// taken it away, or another program replaced it.
const persistentPrefix = "persistent:"

// finalCommit is what a program that declares a persistent name calls at its end.
const finalCommit = "commit:final"

var persistentEntries = []entry{
	{name: finalCommit, hidden: true, forms: []form{{signature: "proc()", run: (*Library).commit}}},
	{name: "program.commits", hidden: true, forms: []form{{signature: "proc( -> bool )", run: func(l *Library, _ []word) word {
		return object.FromBool(l.tasks != nil || l.Machine.ProgramBinds(finalCommit))
	}}}},
	{name: "end.program", hidden: true, forms: []form{{signature: "proc( int )", run: endProgram}}},
}

// A persistent is what the library remembers of one persistent name.
type persistent struct {
	name  string
	entry word  // or nil
	when  int64 // the moment at which it was found
	// offered is the first value of a name that the store lacks. It is entered only when the
	// name is used, or at root or a commit, so that a first transact can still be tried again.
	offered word
	spare   word // the same, while it is being committed alone
}

// moment changes whenever the entries of root() may have.
func (l *Library) moment() int64 { return l.heap.Turn + l.heap.Epoch + l.Tables.Entered }

func (l *Library) visitPersistent(_ bool, visit func(*word)) {
	for _, p := range l.persistent {
		if p.when != l.moment() {
			p.entry = object.Nil
		}
		visit(&p.entry)
		visit(&p.offered)
		visit(&p.spare)
	}
}

// bindPersistent returns the native of a name that has the prefix, or nil.
func (l *Library) bindPersistent(name string, signature types.Type) vm.Native {
	name, ok := strings.CutPrefix(name, persistentPrefix)
	if !ok {
		return nil
	}
	if l.persistent[name] == nil {
		l.persistent[name] = &persistent{name: name}
	}
	switch p := l.persistent[name]; signature {
	case "proc( -> pntr )":
		return func([]word) word {
			if p.entry != object.Nil && p.when == l.moment() {
				return p.entry
			}
			return l.findEntry(p)
		}
	case "proc( pntr )":
		return func(a []word) word {
			l.offer(p, a[0])
			return 0
		}
	case "proc( string,string -> bool )":
		return func(a []word) word { return object.FromBool(l.isDeclarable(p, kept(a[0]), kept(a[1]))) }
	}
	return nil
}

// offer takes a first value. A channel is for meeting other processes, so it is stored at once.
func (l *Library) offer(p *persistent, entry word) {
	p.offered, l.offers = entry, true
	if entry == object.Nil {
		return
	}
	if class := l.heap.Spaces.Shapes.Of(entry.Fields()).Class; class.IsBox() && class.Fields[0].Type.IsChannel() && l.hasOnlyOffers() {
		l.commitOffers()
	}
}

// findEntry returns a name's entry, or nil if there is none. It may collect.
func (l *Library) findEntry(p *persistent) word {
	root, key := l.mainTable(), l.heap.String(p.name)
	l.Tables.ByKey(func() {
		p.entry = l.Tables.Lookup(root, table.Strings, key)
		if p.entry == object.Nil && p.offered != object.Nil {
			l.Tables.Enter(root, table.Strings, key, p.offered)
			p.entry = p.offered
		}
	})
	p.offered, p.when = object.Nil, l.moment()
	return p.entry
}

// enterOffers may collect.
func (l *Library) enterOffers() {
	if !l.offers {
		return
	}
	for _, name := range slices.Sorted(maps.Keys(l.persistent)) {
		if p := l.persistent[name]; p.offered != object.Nil {
			l.findEntry(p)
		}
	}
	l.offers = false
}

// commitOffers is for a transaction whose only changes would be first values. Other processes may
// be starting too. Then their values stand, and the rest are offered again.
func (l *Library) commitOffers() {
	for _, p := range l.persistent {
		p.spare = p.offered
	}
	defer func() {
		for _, p := range l.persistent {
			p.spare = object.Nil
		}
	}()
	for conflicts := 1; ; conflicts++ {
		l.enterOffers()
		if err := fault.Try(l.transaction.Commit); err == nil {
			return
		} else if !fault.Is(err, fault.Conflict) {
			fault.Throw(err)
		}
		l.transaction.Rollback()
		l.transaction.Attempt(conflicts)
		for _, p := range l.persistent {
			p.offered, l.offers = p.spare, true
		}
	}
}

// hasOnlyOffers reports whether a commit would publish first values, and nothing else.
func (l *Library) hasOnlyOffers() bool {
	return l.offers && !l.inTransact() && !l.tasks.InJob() && l.transaction.Turns().IsClean()
}

func (l *Library) withdrawOffers() {
	for _, p := range l.persistent {
		p.offered = object.Nil
	}
}

// isDeclarable reports whether the store lacks a name. It throws a fault if the entry is not
// of the class, which is empty for a constant pntr. declared is the type, for the message.
func (l *Library) isDeclarable(p *persistent, class, declared string) (lacking bool) {
	entry := l.findEntry(p)
	if entry == object.Nil {
		return true
	}
	// What the entry holds is not read, so another's change to it is no conflict.
	shape := l.heap.Spaces.Shapes.Of(entry.Fields())
	holds, isOurs := shape.String(), shape.Class.IsBox() && !shape.Class.Fields[0].Type.IsKey()
	if shape.Text == class || class == "" && !isOurs {
		return false
	}
	way := `declare it as a constant pntr, with "="`
	if shape.Class.IsBox() {
		holds, way = shape.Class.Fields[0].Type.String(), "declare it with that type"
	}
	if holds == string(types.Pntr) {
		holds, way = "a variable pntr", `declare it with ":="`
	}
	fault.Throwf(fault.Class, `the persistent name %q is declared as %s, but the store has it as %s; %s, choose another name `+
		`and copy the value into that, or remove it with pvm -e 's.enter( %[1]q,root(),nil ) ; commit()'`, p.name, declared, holds, way)
	return false
}
