package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pvm/pvm/checkpoint"
	"github.com/pvm/pvm/compiler"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/lang"
)

// A Session runs a program that arrives entry by entry, and keeps its names in a
// workspace in the store. Each method is one transaction, which starts from the
// newest committed state and leaves nothing uncommitted.
type Session struct {
	workspace workspace
	options   compiler.Options
	record    object.Word // what the running entry returned
	started   bool        // an entry has run
}

// A Result is something that an entry declared, or with no name its value.
type Result struct {
	lang.Declaration
	Value show.Text
}

// NewSession opens the named workspace. The workspace, and the store, are
// created only when something is first declared.
func (e *Engine) NewSession(name string, o compiler.Options) (*Session, error) {
	s := &Session{workspace: workspace{Engine: e, database: checkpoint.WorkspacePrefix + name}, options: o}
	e.Collector.AddRoots(func(_ bool, visit func(*object.Word)) {
		visit(&s.record)
		visit(&s.workspace.overlay)
	})
	return s, s.transact(func() {})
}

// ReadOnly reports whether the store has been found not to be writable, so that
// new declarations last only as long as the session.
func (s *Session) ReadOnly() bool { return s.workspace.readOnly }

// transact commits what action does, or rolls back and returns what it throws.
func (s *Session) transact(action func()) error {
	w := &s.workspace
	err := fault.Try(func() {
		w.Transaction.Rollback()
		w.Relax()
		w.attach()
		action()
		w.Transaction.Commit()
	})
	s.record = object.Nil
	if fault.Is(err, fault.Conflict) {
		err = fmt.Errorf("%w\nconflict: another process changed what this entry used, so it was rolled back; enter it again", err)
	}
	if err != nil {
		if failed := fault.Try(w.Transaction.Rollback); failed != nil {
			err = errors.Join(err, failed)
		}
	}
	// A failure here does not undo the commit, and the next entry tries again.
	_ = fault.Try(w.Transaction.Release)
	return err
}

// Relax collects if an allocation has asked for that, and unloads if that is due.
// Go code that allocates again and again without running the machine calls it when
// it holds no address and no shape. If the heap stays full, the next allocation or
// run says so.
func (e *Engine) Relax() {
	_ = fault.Try(e.Machine.Tidy)
	if e.Heap.Spaces.Pressed {
		_ = fault.Try(func() { e.Collector.Collect(0) })
	}
}

func (s *Session) compile(name string, source []byte) *compiler.Entry {
	entry, err := compiler.CompileEntry(name, source, s.options, &s.workspace, !s.started)
	if err != nil {
		fault.Throw(&LoadError{err})
	}
	return entry
}

// Eval compiles, runs and commits an entry. If that fails, the entry is rolled back
// to its last commit and declares nothing. The end of ctx stops it as a Gate does.
func (s *Session) Eval(ctx context.Context, name string, source []byte) (results []Result, err error) {
	gate := s.workspace.Guard(ctx)
	defer gate.Close()
	err = s.transact(func() {
		entry := s.compile(name, source)
		s.run(gate, entry)
		results = s.declare(entry)
		// A read-only workspace has no commit for the gate to refuse.
		if gate.Err() != nil {
			fault.Throw(context.Cause(gate))
		}
	})
	if err == nil {
		return results, nil
	}
	// These two failures invite the user to enter it again.
	if gate.Committed() && (ctx.Err() != nil || fault.Is(err, fault.Conflict)) {
		err = fmt.Errorf("%w\n%s", err, CommitsStand)
	}
	return nil, err
}

func (s *Session) run(ctx context.Context, entry *compiler.Entry) {
	w := &s.workspace
	captured := make([]object.Word, len(entry.Proc.Captures))
	for i, c := range entry.Proc.Captures {
		captured[i], _ = w.value(c.Name)
	}
	closure, err := w.Machine.Load(entry.Proc, captured...)
	if err != nil {
		fault.Throw(&LoadError{err})
	}
	defer w.Library.Heed(ctx)()
	s.record, err = w.Machine.Run(ctx, closure)
	if err := w.flushAfter(err); err != nil {
		fault.Throw(err)
	}
	s.started = true
}

// declare puts in the workspace what the entry that has just run declared.
func (s *Session) declare(entry *compiler.Entry) (results []Result) {
	w := &s.workspace
	if len(entry.Declares) > 0 {
		w.prepare()
	}
	field := 0
	for _, d := range entry.Declares {
		if d.Sort == lang.Structure {
			w.declare(&d)
			continue
		}
		value, t := w.Member(s.record, field)
		if w.declare(&d, value); d.Sort == lang.PersistentConstant || d.Sort == lang.PersistentVariable {
			field++
			value, t = w.Member(s.record, field)
		}
		results, field = append(results, Result{d, s.show(value, t)}), field+1
	}
	if entry.Result != types.Void {
		results = append(results, Result{lang.Declaration{Type: entry.Result}, s.show(w.Member(s.record, field))})
	}
	return results
}

func (s *Session) show(value object.Word, t types.Type) show.Text {
	w := &s.workspace
	return show.Reader{Heap: w.Heap, Tables: w.Library.Tables, Extents: w.Library.Extents, Limits: show.Full}.Read(value, t)
}

// StoredClasses returns the versions of a class that reachable objects have. It reads the whole store.
func (s *Session) StoredClasses(ctx context.Context, name string) (versions []ClassUsage, err error) {
	err = s.transact(func() {
		if len(s.workspace.Transaction.List()) > 0 {
			versions = slices.DeleteFunc(census(ctx, s.workspace.Heap.Source), func(u ClassUsage) bool { return u.Name != name })
		}
	})
	return versions, err
}

// Measure is lang.MeasureEntry in the workspace as it was last seen.
func (s *Session) Measure(text string) (lines int, err error) {
	defer fault.Catch(&err)
	return lang.MeasureEntry(text, lang.Options(s.options), &s.workspace), nil
}

// TypeOf returns the type of an entry's final clause, and runs nothing.
func (s *Session) TypeOf(name string, source []byte) (t types.Type, err error) {
	err = s.transact(func() { t = s.compile(name, source).Result })
	return t, err
}

// Find returns the declaration of a name, or nil.
func (s *Session) Find(name string) (d *lang.Declaration, err error) {
	if types.IsName(name) {
		err = s.transact(func() { d = s.workspace.Find(name) })
	}
	return d, err
}

// Declarations returns those whose names start with the prefix, in order.
func (s *Session) Declarations(prefix string) (list []*lang.Declaration, err error) {
	err = s.transact(func() {
		for name := range s.workspace.Words(prefix, false) {
			list = append(list, s.workspace.Find(name))
			s.workspace.Relax()
		}
	})
	return list, err
}

// Words returns the names, or else the fields, that start with the prefix.
func (s *Session) Words(prefix string, fields bool) (words []string, err error) {
	err = s.transact(func() { words = slices.Collect(s.workspace.Words(prefix, fields)) })
	return words, err
}

// Forget removes all of the names from the workspace, or none. Procedures that
// use them keep what they captured.
func (s *Session) Forget(names ...string) error {
	return s.transact(func() {
		for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
			if !types.IsName(name) || s.workspace.binding(name) == object.Nil {
				fault.Throwf(fault.Argument, "%.80q is not declared in this workspace", name)
			}
		}
		for _, name := range names {
			s.workspace.forget(name)
		}
	})
}
