package stdlib

import (
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

var meetings = []entry{
	{name: "lock", help: "Waits until no other process has locked a committed object, locks it, and moves to the newest state.", forms: []form{
		{signature: "proc( pntr )", run: func(l *Library, a []word) word {
			l.beforeMeeting()
			l.transaction.LockObject(keyFor("lock", a[0]), l.inTransact())
			return 0
		}},
	}},
	{name: "unlock", help: "Lets another process lock the object. It commits nothing.", forms: []form{
		{signature: "proc( pntr )", run: func(l *Library, a []word) word {
			l.beforeMeeting()
			l.transaction.UnlockObject(keyFor("unlock", a[0]))
			return 0
		}},
	}},
	{name: "barrier", help: "Waits until so many processes are waiting under the name, and moves to the newest state.", forms: []form{
		{signature: "proc( string,int )", run: func(l *Library, a []word) word {
			if l.transaction.Turns().IsDurable() && !l.tasks.AllowsSave() {
				fault.Throwf(fault.Argument, "a request of a durable run cannot call barrier, since the run could not be saved after it")
			}
			l.beforeMeeting()
			l.transaction.Barrier(kept(a[0]), int64(a[1]), l.inTransact())
			return 0
		}},
	}},
}

// beforeMeeting has the output appear in the order that a meeting imposes, and no other process
// learn by it of a commit that is not durable.
func (l *Library) beforeMeeting() {
	l.refuseInJob("use lock, unlock or barrier; its turns are transactions already")
	l.settle()
	l.files.stdout.Flush()
}

// keyFor returns the key of a procedure's argument, or 0 if it has none.
func keyFor(procedure string, p word) pstore.Key {
	if p == object.Nil {
		fault.Throwf(fault.Nil, "%s needs an object, but the pointer is nil", procedure)
	} else if !p.Header().Is(object.Old) {
		return 0
	}
	return *p.Key()
}
