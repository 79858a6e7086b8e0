package stdlib

import (
	"errors"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/csvfile"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/stdlib/internal/amount"
	"github.com/pvm/pvm/stdlib/internal/csvrecord"
	"github.com/pvm/pvm/stdlib/internal/maker"
	"github.com/pvm/pvm/stdlib/internal/stream"
)

// A csvRows is the state of a loop over csv.rows, beyond that of its scan.
type csvRows struct {
	plan    *maker.Plan
	columns *csvrecord.Columns // nil if the file is empty
	members []word             // room for one object's
	spools  []*csvfile.Spool
	visited word // the digest of the header, and of the rows that have been given
	place   word // a root: the cursor's
}

// A rowsRequest is the arguments of csv:open, where a collection leaves them.
type rowsRequest struct {
	schema, path string
	layout       csvfile.Layout
	mark         amount.Mark
}

func newRowsRequest(a []word) rowsRequest {
	return rowsRequest{kept(a[0]), kept(a[1]), statedLayout(a[2:4]), statedMark(a[4])}
}

// rowPlan returns the plan of a class whose objects a row can make.
func (l *Library) rowPlan(schema string) *maker.Plan {
	plan := l.plan(schema)
	if plan.Class == nil {
		fault.Throwf(fault.Argument, "the rows of a CSV file are objects of a class, and %.100s is not one", plan.Type)
	}
	return plan
}

// startRows opens the file, and gives its stream with no number yet. It may collect.
func (l *Library) startRows(r rowsRequest) *stream.Stream {
	plan := l.rowPlan(r.schema)
	s := l.startScan(r.path, r.layout)
	l.files.scans[s].typed = &csvRows{plan: plan, members: make([]word, len(plan.Class.Fields))}
	return s
}

func (l *Library) readHeader(s *csvScan, mark amount.Mark) {
	if t := s.typed; l.advance(s) {
		columns, err := csvrecord.Match(t.plan.Class, s.rows, mark, func(look func(*csvfile.Reader) error) error { return l.lookAhead(s, look) })
		l.checkCSV(s, err)
		t.columns, t.visited = columns, s.digest(0)
	}
}

// lookAhead lends a reader that has the rows after the current one.
func (l *Library) lookAhead(s *csvScan, look func(*csvfile.Reader) error) error {
	again := s.again()
	if again == nil {
		spool := &csvfile.Spool{}
		s.typed.spools = append(s.typed.spools, spool)
		return s.rows.LookAhead(spool, look)
	}
	rows := l.newRows(s, again)
	if err := rows.Next(); err != nil { // the header
		return err
	}
	return look(rows)
}

// nextObject returns nil after the last row.
func (l *Library) nextObject(s *csvScan) word {
	t := s.typed
	if t.columns == nil || !l.advance(s) {
		return object.Nil
	}
	t.columns.Note(s.rows)
	for i, field := range t.plan.Fields() {
		var err error
		switch {
		case !t.columns.Has(i):
			t.members[i] = t.plan.Default(i)
		case field.Type == types.String:
			t.members[i] = l.heap.String(t.columns.Text(s.rows, i))
		default:
			t.members[i], err = t.columns.Scalar(s.rows, i)
			l.checkCSV(s, err)
		}
	}
	obj := l.heap.MakeWith(t.plan.Shape(), t.members...)
	t.visited = s.digest(t.visited)
	return obj
}

// passVisited passes over the rows that a saved run has had.
func (l *Library) passVisited(s *csvScan, visited word) {
	for t := s.typed; t.visited != visited; t.visited = s.digest(t.visited) {
		if t.columns == nil || !l.advance(s) {
			s.refuseToResume()
		}
		t.columns.Note(s.rows)
	}
}

// readvise makes the reader's advice name csv.rows, unless only csv.read can follow it.
func (t *csvRows) readvise(err error) {
	if failure, ok := errors.AsType[*csvfile.Error](err); ok && !strings.HasSuffix(failure.Cause, ",true )") {
		failure.Cause = strings.ReplaceAll(failure.Cause, "csv.read( ", "csv.rows[ "+t.plan.Class.Name+" ]( ")
	}
}

// rest gives up the buffers of a csv.rows whose file has been closed for it. Most likely
// a raise has left the loop; if not, the loop finds its place as a resumed run does.
func (s *csvScan) rest() {
	if s != nil && s.typed != nil {
		s.rows, s.typed.columns = nil, nil
	}
}

// release gives up what a scan holds besides its file.
func (s *csvScan) release() {
	if s != nil && s.typed != nil {
		for _, spool := range s.typed.spools {
			spool.Close()
		}
	}
}
