package engine

import (
	"context"
	"slices"
	"strings"

	"github.com/pvm/pvm/checkpoint"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/data/frames"
	"github.com/pvm/pvm/internal/data/jobs"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/mend"
	"github.com/pvm/pvm/pstore"
)

// A Mending is a new source for stored code.
type Mending struct {
	Program *bytecode.Proc
	// Formerly is the name that its main file had, if that was another.
	Formerly string
	checkpoint.MigrationOptions
}

// mainFile returns the name under which a program was compiled, or else one that it has included.
func mainFile(program *bytecode.Proc) string {
	for _, in := range slices.Backward(program.Code) {
		if line := in.Pos.Line; line > 0 {
			return program.Lines[line-1].File
		}
	}
	return program.Source.File
}

// mend has choose say what is to be mended, in a migration, and commits that.
func (e *Engine) mend(ctx context.Context, o Mending, choose func(*mend.Task)) (report mend.Report, err error) {
	defer fault.Catch(&err)
	if _, err := e.loadProgram(mainFile(o.Program), o.Program); err != nil {
		return report, err
	}
	// Stored code is only copied, so it may name Go functions that this process lacks.
	e.Library.Inspecting, o.Beside = true, true
	e.Transaction.Context = func() context.Context { return ctx }
	m := e.Transaction.StartMigration(o.MigrationOptions)
	task := mend.Task{
		Heap: e.Heap, Collector: e.Collector, Transaction: e.Transaction, Migration: m,
		Program: o.Program, File: mainFile(o.Program),
	}
	choose(&task)
	report = mend.Do(task)
	if q, found := e.Library.Queue(); found && e.Transaction.Changed() && o.Run == "" {
		q.NoteMending()
	}
	m.Finish()
	return report, nil
}

// Upgrade mends all the stored closures and jobs that came from a source, in one commit.
func (e *Engine) Upgrade(ctx context.Context, o Mending) (mend.Report, error) {
	return e.mend(ctx, o, func(t *mend.Task) {
		if t.Claimed = o.Formerly != ""; t.Claimed {
			t.Move = mend.Move{From: o.Formerly, To: t.File}
		}
		t.Root, t.Owns = pstore.RootKey, func(key pstore.Key, _ string) bool { return !isOfRun(key) }
	})
}

func isOfRun(key pstore.Key) bool { return key >= pstore.ChosenKeys && key.Group() == 0 }

// MendRun mends a saved run that no process is running.
func (e *Engine) MendRun(ctx context.Context, name string, o Mending) (mend.Report, error) {
	o.Run = name
	return e.mend(ctx, o, func(t *mend.Task) {
		for _, r := range e.Transaction.Runs() {
			if r.Name == name {
				t.Root = r.Root
				position := object.Text(e.members(e.Transaction.Root(r.State))[positionField])
				t.Move = mend.Move{From: readNote(r.Note).mainFile(position), To: t.File}
			}
		}
		t.Owns = func(key pstore.Key, _ string) bool { return isOfRun(key) }
	})
}

// MendJob mends a job, and the closures in whatever it holds.
func (e *Engine) MendJob(ctx context.Context, name string, o Mending) (mend.Report, error) {
	return e.mend(ctx, o, func(t *mend.Task) {
		j := e.requireJob(name)
		root, ofJobs := j.Object.StoredKey(), string(object.StructureKind)+"job."
		t.Root, t.Move = root, mend.Likeliest(e.sourceOf(j), t.Program, t.File)
		t.Owns = func(key pstore.Key, descriptor string) bool {
			return key == root || !strings.HasPrefix(descriptor, ofJobs+"record(") && !strings.HasPrefix(descriptor, ofJobs+"queue(")
		}
	})
}

// sourceOf returns the file that a job's procedure was written in.
func (e *Engine) sourceOf(j jobs.Job) (file string) {
	closure := j.Action()
	for f, ok := frames.At(e.Heap, j.Stack()); ok; f, ok = frames.At(e.Heap, f.Field(frames.Below)) {
		if f.Field(frames.Library) == 0 {
			closure = f.Field(frames.Closure)
		}
	}
	if closure != object.Nil {
		if code := frames.Code(e.Heap.Spaces.Shapes.Of(closure)); code != nil {
			return code.Source.File
		}
	}
	return ""
}
