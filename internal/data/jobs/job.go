package jobs

import (
	"math/rand/v2"
	"strings"
	"time"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/memory/object"
)

// Class is that of a job.
var Class = &types.Class{Name: "job.record", Fields: []types.Field{
	{Name: "name", Type: types.String}, {Name: "queue", Type: types.Pntr}, {Name: "action", Type: "proc()"}, {Name: "stack", Type: types.Pntr},
	{Name: "list", Type: types.Pntr}, {Name: "ticket", Type: types.Int}, {Name: "line", Type: types.Pntr}, {Name: "place", Type: types.Int},
	{Name: "stamp", Type: types.Int}, {Name: "saved.at", Type: types.Int}, {Name: "deadline", Type: types.Int},
	{Name: "waits", Type: types.String}, {Name: "position", Type: types.String}, {Name: "text", Type: types.String},
	{Name: "databases", Type: types.String}, {Name: "failure", Type: types.String},
}}

const (
	nameField = iota
	queueField
	actionField // nil once it has a stack
	stackField
	listField // the queue's table of those that are due or taken, or nil
	ticketField
	lineField  // the table of the channel that it last waited on, or nil
	placeField // its ticket there, or 0 once it has left
	stampField
	savedAtField  // in microseconds since 1970
	deadlineField // the same, or 0
	waitsField
	positionField
	textField
	databasesField
	failureField
)

// A Job is one job.
type Job struct {
	*Jobs
	Object word
}

// At returns the job that an object is.
func (js *Jobs) At(obj word) Job { return Job{js, obj} }

// Is reports whether a pointer is to a job.
func (js *Jobs) Is(p word) bool { return js.job.Has(p) }

func (j Job) get(field int) word        { return j.job.Get(j.Object, field) }
func (j Job) set(field int, value word) { j.job.Set(j.Object, field, value) }

// Name returns its name.
func (j Job) Name() string { return j.job.Text(j.Object, nameField) }

// Queue returns the queue that it is in, or was.
func (j Job) Queue() Queue { return Queue{j.Jobs, j.get(queueField)} }

// Action returns the procedure that it is to call, or nil once it has been saved with a stack.
func (j Job) Action() word { return j.get(actionField) }

// Stack returns its saved stack, or nil.
func (j Job) Stack() word { return j.get(stackField) }

// Stamp changes with each save.
func (j Job) Stamp() int64 { return int64(j.get(stampField)) }

// SavedAt returns the time of the last.
func (j Job) SavedAt() time.Time { return time.UnixMicro(int64(j.get(savedAtField))) }

// Failure returns the error that it failed with, or "".
func (j Job) Failure() string { return j.job.Text(j.Object, failureField) }

// Progress is what is saved of a job beside its stack.
type Progress struct {
	Position, Text string    // in its source
	Waits          string    // for what, in words
	Deadline       time.Time // of that wait, or zero
	Databases      string    // that it may need to have open
}

// Progress returns what it was last saved with.
func (j Job) Progress() Progress {
	text := func(field int) string { return j.job.Text(j.Object, field) }
	return Progress{text(positionField), text(textField), text(waitsField), j.Deadline(), j.Databases()}
}

// Deadline returns that part of its progress.
func (j Job) Deadline() time.Time {
	if micros := j.get(deadlineField); micros != 0 {
		return time.UnixMicro(int64(micros))
	}
	return time.Time{}
}

// Databases returns that part of its progress.
func (j Job) Databases() string { return j.job.Text(j.Object, databasesField) }

// Save gives it a stack.
func (j Job) Save(stack word, at Progress) {
	const longestText = 120
	if j.set(stackField, stack); stack != object.Nil {
		j.set(actionField, object.Nil)
	}
	deadline := word(0)
	if !at.Deadline.IsZero() {
		deadline = word(at.Deadline.UnixMicro())
	}
	j.set(deadlineField, deadline)
	j.leaveLine()
	j.set(lineField, object.Nil)
	j.set(stampField, word(rand.Int64()))
	j.set(savedAtField, word(time.Now().UnixMicro()))
	j.job.SetText(j.Object, waitsField, at.Waits)
	j.job.SetText(j.Object, positionField, at.Position)
	j.job.SetText(j.Object, textField, strings.ToValidUTF8(at.Text[:min(len(at.Text), longestText)], ""))
	j.job.SetText(j.Object, databasesField, at.Databases)
}

func (j Job) ticketIn(field int) (t Ticket, listed bool) {
	return Ticket(j.get(ticketField)), j.get(listField) == j.Queue().table(field)
}

// Due returns its ticket, if it is due.
func (j Job) Due() (t Ticket, isDue bool) { return j.ticketIn(dueField) }

// Taken returns its ticket, if it is taken.
func (j Job) Taken() (t Ticket, isTaken bool) { return j.ticketIn(takenField) }

// move takes it off its list, and puts it on another unless that is nil.
func (j Job) move(list word, t Ticket) {
	if old := j.get(listField); old != object.Nil {
		j.enter(old, table.Ints, j.get(ticketField), object.Nil)
	}
	j.set(listField, list)
	if j.set(ticketField, word(t)); list != object.Nil {
		j.enter(list, table.Ints, word(t), j.Object)
	}
}

func (j Job) leaveLine() {
	if place := j.get(placeField); place != 0 {
		j.enter(j.get(lineField), table.Ints, place, object.Nil)
		j.set(placeField, 0)
	}
}

// Schedule makes it due at a time, or with the zero time, not until it is woken.
func (j Job) Schedule(when time.Time) {
	if due := j.Queue().table(dueField); when.IsZero() {
		j.move(object.Nil, 0)
	} else {
		j.move(due, j.ticketFor(due, when))
		j.Stirred = true
	}
}

// Join puts it at the end of a channel's line, which is a table. It must just have been saved.
func (j Job) Join(line word) {
	place := word(j.ticketFor(line, time.Now()))
	j.enter(line, table.Ints, place, j.Object)
	j.set(lineField, line)
	j.set(placeField, place)
}

// Wake makes the first job of a line due now, and reports whether there was one. A job that has been
// taken is passed over: it is awake already, and may be the very one that is using the channel.
func (js *Jobs) Wake(line word) bool {
	for {
		j, found := js.first(line)
		if !found {
			return false
		}
		j.leaveLine()
		if _, taken := j.Taken(); !taken {
			j.Schedule(time.Now())
			return true
		}
	}
}

// Take gives it to a worker. It stays in any line until its next save, since that may be in a
// database which is locked, and which must not hold up the taking of other jobs.
func (j Job) Take(worker int64) Ticket {
	taken := j.Queue().table(takenField)
	t := j.ticketOf(taken, worker)
	j.move(taken, t)
	return t
}

// PassOn wakes the next in line, if this job was woken. It is for one that may not have taken what it was woken for.
func (j Job) PassOn() {
	if j.get(lineField) != object.Nil && j.get(placeField) == 0 {
		j.Wake(j.get(lineField))
	}
}

// withdraw takes it off every list.
func (j Job) withdraw() {
	j.PassOn()
	j.leaveLine()
	j.move(object.Nil, 0)
}

// Fail keeps it, as it was last saved, with an error.
func (j Job) Fail(failure string) {
	const longest = 16 << 10
	j.withdraw()
	j.job.SetText(j.Object, failureField, failure[:min(len(failure), longest)])
	j.enter(j.Queue().table(failedField), table.Strings, j.get(nameField), j.Object)
}

// Revive makes it due now, if it has failed.
func (j Job) Revive() {
	if j.Failure() != "" {
		j.job.SetText(j.Object, failureField, "")
		j.enter(j.Queue().table(failedField), table.Strings, j.get(nameField), object.Nil)
		j.Schedule(time.Now())
	}
}

// Finish removes one that has come to its end.
func (j Job) Finish() {
	j.leaveLine()
	j.set(lineField, object.Nil)
	j.Remove()
}

// Remove removes it, whatever its state.
func (j Job) Remove() {
	q := j.Queue()
	if j.withdraw(); j.Failure() != "" {
		j.enter(q.table(failedField), table.Strings, j.get(nameField), object.Nil)
	}
	j.enter(q.table(byNameField), table.Strings, j.get(nameField), object.Nil)
}

// The states that users see.
const (
	Waiting, Running, Failed = "waiting", "running", "failed"
)

// State returns one of those. It may ask whether a worker lives.
func (j Job) State(lives func(worker int64) bool) string {
	if t, taken := j.Taken(); taken && lives(t.Worker()) {
		return Running
	} else if j.Failure() != "" {
		return Failed
	}
	return Waiting
}
