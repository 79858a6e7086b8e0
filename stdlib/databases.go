package stdlib

import (
	"context"
	"strings"

	"github.com/pvm/pvm/checkpoint"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stdlib/internal/tasks"
)

var databases = []entry{
	{name: "root", help: `The root table of the database "main", which is created if need be and opened as "shared".`, forms: []form{
		{signature: "proc( -> pntr )", run: (*Library).root},
	}},
	{name: "create.database", help: `Creates a database with a name and a password, at once, and opens it as "write". Gives its root table or an error.record.`, forms: []form{
		{signature: "proc( string,string -> pntr )", run: recorded(func(l *Library, a []word) word {
			name, password, mode := kept(a[0]), kept(a[1]), checkpoint.Write
			if l.tasks.InJob() { // the claim would outlive the job
				mode = checkpoint.Shared
			}
			return l.changeDatabases(func() pstore.Key { return l.transaction.Create(name, password, mode, l.Tables.Make) })
		})},
	}},
	{name: "open.database", help: `Opens a database, given its name, its password and "read", "write" or "shared". Gives its root table or an error.record.`, forms: []form{
		{signature: "proc( string,string,string -> pntr )", run: recorded(func(l *Library, a []word) word {
			return l.transaction.Root(l.transaction.Open(kept(a[0]), kept(a[1]), checkpoint.Mode(kept(a[2]))))
		})},
	}},
	{name: "drop.database", help: "Removes a database, at once, given its name and its password. Gives nil or an error.record, or where void is expected raises that.",
		forms: recordedOrRaised("proc( string,string -> pntr )", "proc( string,string )", func(l *Library, a []word) word {
			name, password := kept(a[0]), kept(a[1])
			return l.changeDatabases(func() pstore.Key {
				l.transaction.Drop(name, password)
				return 0
			})
		})},
	{name: "databases", help: "The names of the store's databases, in order, without the REPL's workspaces.", forms: []form{
		{signature: "proc( -> *string )", run: func(l *Library, _ []word) word {
			var names []string
			for _, db := range l.transaction.List() {
				if !checkpoint.IsWorkspace(db.Name) {
					names = append(names, db.Name)
				}
			}
			return l.heap.Strings("*string", names)
		}},
	}},
	{name: "commit", help: "Makes all changes durable, or none. Gives nil or an error.record, or where void is expected raises that.",
		forms: recordedOrRaised("proc( -> pntr )", "proc()", (*Library).commit)},
	{name: "rollback", help: "Returns persistent objects to the newest committed state.", forms: []form{
		{signature: "proc()", run: func(l *Library, _ []word) word {
			l.transaction.Rollback()
			l.tasks.NoteRollback()
			return 0
		}},
	}},
	{name: "transact", help: "Calls the procedure and commits. On a conflict it rolls back and tries again; on any other error it rolls back and raises. " +
		"Inside another transact it joins that one.", forms: []form{
		{signature: "proc( proc() )", file: "transact.psa"},
	}},
	{name: "checkpoint", help: "Saves a durable run, with its uncommitted changes, and publishes nothing. In any other run it does nothing.", forms: []form{
		{signature: "proc()", run: func(l *Library, _ []word) word {
			if l.tasks.AllowsSave() {
				l.transaction.Checkpoint(true)
			}
			return 0
		}},
	}},
	{name: "begin.attempt", hidden: true, forms: []form{{signature: "proc( int )", run: (*Library).beginAttempt}}},
	{name: "end.attempt", hidden: true, forms: []form{{signature: "proc( bool -> bool )", run: (*Library).endAttempt}}},
	{name: "join.attempt", hidden: true, forms: []form{{signature: "proc( -> int )", run: (*Library).joinAttempt}}},
	{name: "leave.attempt", hidden: true, forms: []form{{signature: "proc( int,bool )", run: (*Library).leaveAttempt}}},
	{name: "class.identifier", help: "The description of an object's class.", forms: []form{
		{signature: "proc( pntr -> string )", run: func(l *Library, a []word) word {
			if a[0] == object.Nil {
				fault.Throwf(fault.Nil, "nil has no class")
			}
			return l.heap.String(l.heap.Spaces.Shapes.Of(l.heap.Read(a[0])).String())
		}},
	}},
}

// kept returns a string's text in Go's memory, where a collection leaves it.
func kept(s word) string { return strings.Clone(object.Text(s)) }

// changeDatabases creates or drops one, and gives the root table that change names, if any. No rollback
// undoes that, so a job treats it as it does a command: it is saved first, and remembers the outcome.
func (l *Library) changeDatabases(change func() (root pstore.Key)) word {
	var root pstore.Key
	done := false
	finish := func() word {
		if !done {
			root, done = change(), true
		}
		if root == 0 {
			return object.Nil
		}
		return l.transaction.Root(root)
	}
	if !l.tasks.InJob() {
		return finish()
	}
	return l.outside(func() tasks.Work { return func(context.Context) func() word { return finish } })
}

// recorded makes a native give its fault as an error.record.
func recorded(run func(*Library, []word) word) func(*Library, []word) word {
	return func(l *Library, a []word) (result word) {
		err := fault.Try(func() { result = run(l, a) })
		if f, ok := err.(*fault.Fault); ok && !f.Fatal {
			return l.Machine.Record(f)
		} else if err != nil {
			fault.Throw(err)
		}
		return result
	}
}

func recordedOrRaised(giving, void types.Type, run func(*Library, []word) word) []form {
	return []form{{signature: giving, run: recorded(run)}, {signature: void, run: run}}
}

func (l *Library) root([]word) word {
	l.enterOffers()
	return l.mainTable()
}

// mainTable may collect.
func (l *Library) mainTable() word {
	if !l.isMainOpen() {
		l.mainRoot = l.transaction.OpenOrCreate("main", l.Tables.Make)
	}
	return l.transaction.Root(l.mainRoot)
}

func (l *Library) isMainOpen() bool { return l.mainRoot != 0 && l.transaction.IsOpen(l.mainRoot) }
