package stdlib

import (
	"context"
	"time"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/stdlib/internal/tasks"
)

const startTask = "start a task; create another job instead"

var taskEntries = []entry{
	{name: "start", help: "Begins a task that calls the procedure, and gives what await needs.", forms: []form{
		{signature: "proc( proc() -> pntr )", file: "start.psa"},
		{signature: "proc( proc() )", file: "startonly.psa"},
	}},
	{name: "await", help: "Waits for a task to end, and raises what it raised.", forms: []form{{signature: "proc( pntr )", file: "await.psa"}}},

	{name: "task.start", hidden: true, forms: []form{{signature: "proc( proc() -> pntr )", run: func(l *Library, a []word) word {
		l.refuseInJob(startTask)
		return l.scheduler().Start(a[0], true)
	}}}},
	{name: "task.launch", hidden: true, forms: []form{{signature: "proc( proc() )", run: func(l *Library, a []word) word {
		l.refuseInJob(startTask)
		return l.scheduler().Start(a[0], false)
	}}}},
	{name: "task.end", hidden: true, forms: []form{{signature: "proc()", run: func(l *Library, _ []word) word {
		l.scheduler().End()
		return 0
	}}}},
	{name: "task.fail", hidden: true, forms: []form{{signature: "proc( pntr )", run: func(l *Library, a []word) word {
		l.scheduler().Fail(a[0])
		return 0
	}}}},
	{name: "task.await", hidden: true, forms: []form{{signature: "proc( pntr -> bool )", run: func(l *Library, a []word) word {
		l.refuseInJob("await a task; wait on a channel instead")
		return object.FromBool(l.scheduler().Await(a[0]))
	}}}},
	{name: "task.raised", hidden: true, forms: []form{{signature: "proc( pntr -> pntr )", run: func(l *Library, a []word) word {
		return l.scheduler().Raised(a[0])
	}}}},
}

// scheduler returns that of the present run. From its first use, each turn is a transaction.
func (l *Library) scheduler() *tasks.Scheduler {
	if l.tasks == nil {
		if l.permit("start a task or wait for one"); l.transaction.Turns().IsMigration() {
			fault.Throwf(fault.Argument, "a migration is one transaction, so it cannot start a task or wait for one")
		}
		l.tasks = tasks.New(l.taskHost())
	}
	return l.tasks
}

func (l *Library) taskHost() tasks.Host {
	l.Tables.Thin = true
	return tasks.Host{Heap: l.heap, Machine: l.Machine.Tasks(), Transaction: l.transaction.Turns(), Program: withTasks{l}}
}

func (l *Library) visitTasks(youngOnly bool, visit func(*word)) {
	visit(&l.newJob)
	if visit(&l.serving.entries); l.tasks != nil {
		l.tasks.Visit(youngOnly, visit)
	}
}

// withTasks is the library as a tasks.Program.
type withTasks struct{ *Library }

// Prepare enters the first values of persistent names.
func (l withTasks) Prepare() (collected bool) {
	if collected = l.offers; l.hasOnlyOffers() {
		l.commitOffers()
	}
	l.enterOffers()
	return collected
}

func (l withTasks) Commit()          { l.transaction.Commit() }
func (l withTasks) InTransact() bool { return l.inTransact() }

func (l withTasks) CanGoOn(c word, why tasks.Why) bool {
	k := l.Machine.Channels.KindOf(c)
	return k.IsClosed(c) || why == tasks.Receiving && k.Has(c, 1) || why == tasks.Sending && k.HasRoom(c, 1)
}

func (l withTasks) Log(text string) { l.log(text) }
func (l withTasks) Flush()          { l.files.stdout.Flush() }

func (l withTasks) Finished(lost bool) {
	l.tasks, l.Tables.Thin = nil, false
	l.working.Store(nil)
	l.LeaveJob(false)
	if l.serving.end(); lost {
		for _, s := range l.files.open {
			s.Discard()
		}
	}
}

// duration takes a number of seconds. One that is not above 0 is no time.
func duration(seconds word) time.Duration {
	const century = 100 * 365 * 24 * 60 * 60
	if !(seconds.Real() > 0) {
		return 0
	}
	return max(time.Duration(min(seconds.Real(), century)*float64(time.Second)), 1)
}

// SaveStacks is the machine's Save, for a program that may have tasks. It also returns the place to show.
func (l *Library) SaveStacks(saved object.Word, returned bool) (stacks object.Word, position, line string) {
	if l.tasks == nil {
		position, line = l.Machine.Place()
		return l.Machine.Save(saved, returned), position, line
	}
	position, line = l.tasks.Place()
	return l.tasks.Save(l.Tables, l.serving.entries, returned), position, line
}

// ResumeStacks is the machine's Resume, for what SaveStacks gave.
func (l *Library) ResumeStacks(ctx context.Context, saved object.Word) error {
	if saved == object.Nil || !tasks.IsSaved(l.heap.Spaces.Shapes.Of(saved)) {
		return l.Machine.Resume(ctx, saved)
	}
	return l.Machine.Tasks().Resume(ctx, func() { l.tasks, l.serving.entries = tasks.Restore(l.taskHost(), l.Tables, saved) })
}
