// Package jobs is the stored form of jobs: ordinary objects, under one key of the root table. So
// they commit, roll back, and are copied and collected like any others.
//
// A job is always listed by its name, and is in one of these states:
//
//	due      listed by the time when it may go on, which may have passed
//	in line  listed by a channel, and if its wait has a limit, due as well
//	taken    listed under the number of a worker, whose flag shows whether it lives
//	failed   listed as that
//
// A Queue and a Job hold addresses, and so last until the next collection. Methods throw faults.
package jobs

import (
	"iter"
	"math/rand/v2"
	"time"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/fields"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/memory/object"
)

type word = object.Word

// Key is that of the queue, in the root table. No persistent name can be spelt so.
const Key = "pvm:jobs"

var queueClass = &types.Class{Name: "job.queue", Fields: []types.Field{
	{Name: "by.name", Type: types.Pntr}, {Name: "due", Type: types.Pntr}, {Name: "taken", Type: types.Pntr}, {Name: "failed", Type: types.Pntr},
	{Name: "mendings", Type: types.Int},
}}

const (
	byNameField = iota
	dueField
	takenField
	failedField
	mendingsField
)

// Jobs operates the jobs of one heap.
type Jobs struct {
	// Stirred is set whenever a job is made due.
	Stirred bool

	heap       *heap.Heap
	tables     *table.Tables
	queue, job fields.Class
	lastTicket Ticket
}

// New returns the jobs of a heap.
func New(h *heap.Heap, tables *table.Tables) *Jobs {
	return &Jobs{heap: h, tables: tables, queue: fields.Of(h, queueClass), job: fields.Of(h, Class)}
}

// A Queue has all the jobs of a store.
type Queue struct {
	*Jobs
	obj word
}

// Each use of a table is by key, so that workers who deal with different jobs seldom conflict.

func (js *Jobs) lookup(t word, side table.Side, key word) (value word) {
	js.tables.ByKey(func() { value = js.tables.Lookup(t, side, key) })
	return value
}

func (js *Jobs) enter(t word, side table.Side, key, value word) {
	js.tables.ByKey(func() { js.tables.Enter(t, side, key, value) })
}

// Find returns the queue of a root table, if it has one.
func (js *Jobs) Find(root word) (q Queue, found bool) {
	if root == object.Nil {
		return q, false
	}
	q = Queue{js, js.lookup(root, table.Strings, js.heap.String(Key))}
	return q, q.obj != object.Nil
}

// Require is Find, but makes the queue if need be.
func (js *Jobs) Require(root word) Queue {
	q, found := js.Find(root)
	if !found {
		q.obj = js.queue.Make(js.tables.Make(), js.tables.Make(), js.tables.Make(), js.tables.Make(), 0)
		js.enter(root, table.Strings, js.heap.String(Key), q.obj)
	}
	return q
}

func (q Queue) table(field int) word { return q.queue.Get(q.obj, field) }

// Named returns the job with a name, if there is one.
func (q Queue) Named(name string) (j Job, found bool) {
	j = q.At(q.lookup(q.table(byNameField), table.Strings, q.heap.String(name)))
	return j, j.Object != object.Nil
}

// Add adds a job that is due now. The name must be free.
func (q Queue) Add(name, action word, at Progress) {
	none := q.heap.String("")
	j := q.At(q.job.Make(name, q.obj, action, object.Nil, object.Nil, 0, object.Nil, 0, 0, 0, 0, none, none, none, none, none))
	q.enter(q.table(byNameField), table.Strings, name, j.Object)
	j.Save(object.Nil, at)
	j.Schedule(time.Now())
}

// Count returns how many jobs there are, and how many of them have failed.
func (q Queue) Count() (all, failed int64) {
	return int64(q.tables.Cardinality(q.table(byNameField))), int64(q.tables.Cardinality(q.table(failedField)))
}

// Mendings changes whenever the code of jobs has been replaced.
func (q Queue) Mendings() int64 { return int64(q.queue.Get(q.obj, mendingsField)) }

// NoteMending makes every worker take its jobs up afresh.
func (q Queue) NoteMending() { q.queue.Set(q.obj, mendingsField, word(q.Mendings()+1)) }

// A Ticket is the key of a job in a list. That of a taken job starts with its worker's number. Any
// other is a time in microseconds, and then a few bits that tell equal times apart.
type Ticket int64

const (
	spareBits = 10
	ownBits   = 40 // which leaves room for any of turns.Workers
)

// Time returns when a job is due.
func (t Ticket) Time() time.Time { return time.UnixMicro(int64(t >> spareBits)) }

// Worker returns the number of the worker that has taken a job.
func (t Ticket) Worker() int64 { return int64(t >> ownBits) }

// free returns the first ticket, from one on, that a list does not have.
func (js *Jobs) free(list word, t Ticket) Ticket {
	for js.lookup(list, table.Ints, word(t)) != object.Nil {
		t++
	}
	return t
}

func (js *Jobs) ticketFor(list word, when time.Time) Ticket {
	t := Ticket(when.UnixMicro() << spareBits)
	if js.lastTicket.Time().Equal(t.Time()) {
		t = js.lastTicket + 1
	}
	js.lastTicket = js.free(list, t)
	return js.lastTicket
}

func (js *Jobs) ticketOf(list word, worker int64) Ticket {
	return js.free(list, Ticket(worker<<ownBits|rand.Int64N(1<<(ownBits-1))))
}

func (js *Jobs) first(list word) (j Job, found bool) {
	c, found := js.tables.Side(list, table.Ints).Move(table.Cursor{}, table.FromEdge)
	if found {
		j = js.At(js.tables.Value(c))
	}
	return j, found
}

// FirstDue returns the job that is due soonest.
func (q Queue) FirstDue() (j Job, found bool) { return q.first(q.table(dueField)) }

// Tickets returns those of the jobs that are taken.
func (q Queue) Tickets() (tickets []Ticket) {
	for c := range q.tables.All(func() word { return q.table(takenField) }, table.Ints, func() bool { return false }) {
		tickets = append(tickets, Ticket(c.Key))
	}
	return tickets
}

// Taken returns the job that has one of those, if any still does.
func (q Queue) Taken(t Ticket) (j Job, found bool) {
	j = q.At(q.lookup(q.table(takenField), table.Ints, word(t)))
	return j, j.Object != object.Nil
}

// All yields the jobs in order of name, from one on, or only those that have failed. It calls
// open whenever it needs the queue, and after each job relieve, which may collect.
func All(open func() Queue, from string, onlyFailed bool, relieve func()) iter.Seq[Job] {
	field := byNameField
	if onlyFailed {
		field = failedField
	}
	return func(yield func(Job) bool) {
		for way := table.Way(0); ; way = table.Beyond {
			q := open()
			c, found := q.tables.Side(q.table(field), table.Strings).Move(table.Cursor{Key: q.heap.String(from)}, way)
			if !found {
				return
			}
			j := q.At(q.tables.Value(c))
			if from = j.Name(); !yield(j) {
				return
			}
			relieve()
		}
	}
}
