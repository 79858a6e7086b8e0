package stdlib

import (
	"context"
	"runtime/debug"
	"time"

	"github.com/pvm/pvm/checkpoint"
	"github.com/pvm/pvm/internal/data/channel"
	"github.com/pvm/pvm/internal/data/jobs"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/turns"
	"github.com/pvm/pvm/stdlib/internal/tasks"
)

var jobEntries = []entry{
	{name: "job", help: "Puts a task in the store under a name, with the next commit, unless an unfinished job has that name. A worker then calls the procedure.", forms: []form{
		{signature: "proc( string,proc() )", run: (*Library).addJob},
	}},
	{name: "job.state", help: `Whether the job with a name is "waiting", "running" or "failed". One that has finished is "none".`, forms: []form{
		{signature: "proc( string -> string )", run: (*Library).stateOfJob},
	}},

	{name: "job.run", hidden: true, forms: []form{{signature: "proc()", file: "jobrun.psa"}}},
	{name: "job.action", hidden: true, forms: []form{{signature: "proc( -> proc() )", run: func(l *Library, _ []word) word {
		return l.scheduler().Action()
	}}}},
}

// heapJobs returns what operates the heap's jobs.
func (l *Library) heapJobs() *jobs.Jobs {
	if l.jobs == nil {
		l.jobs = jobs.New(l.heap, l.Tables)
	}
	return l.jobs
}

func (l *Library) addJob(a []word) word {
	const longest = 255
	name := kept(a[0])
	if name == "" || len(name) > longest {
		fault.Throwf(fault.Argument, "a job's name must have from 1 to %d bytes", longest)
	} else if a[1] == object.Nil {
		fault.Throwf(fault.Nil, "the procedure of a job cannot be nullproc")
	}
	if l.tasks != nil || !l.transaction.Turns().IsMigration() {
		if s := l.scheduler(); !l.isMainOpen() {
			l.mainTable()
			s.Again()
			return 0
		} else if !s.Hold() { // workers change the queue all the time
			return 0
		}
	}
	l.newJob = a[1]
	defer func() { l.newJob = object.Nil }()
	q := l.heapJobs().Require(l.mainTable())
	if _, exists := q.Named(name); !exists {
		at := jobs.Progress{Databases: l.transaction.Turns().Openings()}
		at.Position, at.Text = l.Machine.Place()
		q.Add(l.heap.String(name), l.newJob, at)
	}
	return 0
}

func (l *Library) stateOfJob(a []word) word {
	name, state := kept(a[0]), "none"
	if q, found := l.Queue(); found {
		if j, found := q.Named(name); found {
			state = j.State(func(worker int64) bool { return l.tasks.Lives(l.transaction.Turns(), worker) })
		}
	}
	return l.heap.String(state)
}

// Queue returns the store's jobs, if it has had any. It makes no store. It may collect.
func (l *Library) Queue() (q jobs.Queue, found bool) {
	if l.isMainOpen() {
		return l.heapJobs().Find(l.transaction.Root(l.mainRoot))
	}
	var root word
	err := fault.Try(func() { root = l.transaction.Root(l.transaction.Open("main", "", checkpoint.Read)) })
	if err != nil && !fault.Is(err, fault.NoDatabase) && !fault.Is(err, fault.Password) {
		fault.Throw(err)
	}
	if _, found = l.heapJobs().Find(root); !found {
		return q, false
	}
	return l.heapJobs().Find(l.mainTable())
}

// Work runs jobs until the context ends, or the options say to stop.
func (l *Library) Work(ctx context.Context, o turns.Working) error {
	return l.Machine.Tasks().Resume(ctx, func() {
		l.mainTable()
		l.tasks = tasks.ForJobs(l.taskHost())
		l.work(o)
	})
}

func (l *Library) work(o turns.Working) {
	l.tasks.Work(o)
	l.working.Store(l.tasks)
}

// lastTurns is how long a worker that is told to stop waits for the commands and requests of its jobs.
const lastTurns = 10 * time.Second

// refuseInJob is for what belongs to a process, and so could not be saved with a job.
func (l *Library) refuseInJob(what string) {
	if l.tasks.InJob() {
		fault.Throwf(fault.Argument, "a job belongs to no process, so it cannot %s", what)
	}
}

func endOf(why tasks.Why) channel.End {
	if why == tasks.Sending {
		return channel.Senders
	}
	return channel.Receivers
}

func (l withTasks) Jobs() *jobs.Jobs { return l.heapJobs() }

func (l withTasks) Line(c word, why tasks.Why) word {
	k := l.Machine.Channels.KindOf(c)
	if k.Line(c, endOf(why)) == object.Nil {
		k.SetLine(c, endOf(why), l.Tables.Make())
	}
	return k.Line(c, endOf(why))
}

// wakeJob wakes the first job that waits at one end of a channel, and reports whether there was one.
func (l *Library) wakeJob(k *channel.Kind, c word, end channel.End) bool {
	line := k.Line(c, end)
	return line != object.Nil && l.heapJobs().Wake(line)
}

func (l withTasks) Rest() {
	l.collector.Promote()
	l.collector.Spill()
	l.collector.Compact()
	l.collector.Compact() // the table of keys shrinks only once it is found nearly empty
	debug.FreeOSMemory()
}
