// Package mend gives stored closures the new text of their procedures, and keeps their variables.
//
// A closure never changes, since running processes may hold it. So each that needs new code, or
// holds one that does, is made afresh, and every other object that points to it is given the
// new one. Closures hold each other in circles only through cells, which are such objects.
//
// A procedure is known by its file, its name and its type. Failure is reported with fault.Throw.
package mend

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pvm/pvm/checkpoint"
	"github.com/pvm/pvm/gc"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/frames"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

type word = object.Word

// A Task says what to mend.
type Task struct {
	Heap        *heap.Heap
	Collector   *gc.Collector
	Transaction *checkpoint.Transaction
	Migration   *checkpoint.Migration

	// Program is the new source, which has been verified, and File is its main file.
	Program *bytecode.Proc
	File    string
	// Move, unless it is zero, relates the paths that stored code has to the program's.
	// If it is Claimed, some stored code must bear it out.
	Move    Move
	Claimed bool

	// Root leads to the objects to mend, and Owns says of each that is not a closure whether it is one.
	Root pstore.Key
	Owns func(key pstore.Key, descriptor string) bool
}

// A Report says what has been done. Each list is in order.
type Report struct {
	// Changed names the procedures that have a new text, and Closures counts those that have been made afresh.
	Changed  []string
	Closures int64
	// Kept has a sentence about each piece of old code that differs from the source, and stays.
	Kept []string
	// Files are those that the stored code came from, and Matched says that any is the source's.
	Files   []string
	Matched bool
	Moved   Move
}

type mender struct {
	Task
	Report
	source *source

	codes       map[*object.Shape]*bytecode.Proc
	shapes      map[*bytecode.Proc]*object.Shape
	plans       map[*bytecode.Proc]*plan
	resumptions map[resumption]*bytecode.Proc

	replaced  replacements
	unchanged keyset.Set
	mainFrame pstore.Key // of a saved run, or 0

	changed, kept, files, refusals map[string]bool
}

// Do makes the changes in a migration, which the caller must finish. If anything cannot be
// applied it throws, and names each such thing.
func Do(t Task) Report {
	m := &mender{
		Task: t, source: newSource(t.Program, t.File, t.Move),
		codes: map[*object.Shape]*bytecode.Proc{}, shapes: map[*bytecode.Proc]*object.Shape{},
		plans: map[*bytecode.Proc]*plan{}, resumptions: map[resumption]*bytecode.Proc{},
		replaced: replacements{t.Transaction, t.Heap, map[pstore.Key]*word{}, map[pstore.Key]pstore.Key{}},
		changed:  map[string]bool{}, kept: map[string]bool{}, files: map[string]bool{}, refusals: map[string]bool{},
	}
	t.Collector.AddRoots(m.replaced.visit)
	for key := range m.findHolders().All() {
		if m.mendHolder(key); len(m.replaced.fresh) >= 4096 || t.Heap.Spaces.Pressed {
			m.replaced.settle()
			t.Collector.Collect(0)
		}
	}
	if m.replaced.settle(); len(m.refusals) > 0 {
		fault.Throwf(fault.Argument, "nothing has been changed, since not all of %s can be applied:\n  %s", t.File, strings.Join(sorted(m.refusals), "\n  "))
	}
	if t.Claimed && !m.source.moved {
		fault.Throwf(fault.Argument, "no stored code came from %s; it came from: %.500s", t.Move.From, strings.Join(sorted(m.files), ", "))
	}
	m.Moved = t.Move
	m.Changed, m.Kept, m.Files = sorted(m.changed), sorted(m.kept), sorted(m.files)
	return m.Report
}

func sorted(set map[string]bool) []string { return slices.Sorted(maps.Keys(set)) }

// findHolders returns the objects, other than closures, that point to one.
func (m *mender) findHolders() *keyset.Set {
	var closures, owned, holders keyset.Set
	descriptors := map[pstore.Key]string{}
	enter := func(obj *pstore.Object) bool {
		key := checkpoint.DescriptorOf(obj)
		if _, known := descriptors[key]; !known && key != 0 {
			descriptors[key] = m.Migration.Descriptor(key)
		}
		if strings.HasPrefix(descriptors[key], string(object.ClosureKind)) {
			closures.Add(obj.Key)
			return true
		} else if !m.Owns(obj.Key, descriptors[key]) {
			return false
		} else if key != 0 {
			owned.Add(obj.Key)
		}
		return true
	}
	for range m.Migration.Search(m.Root, enter) {
	}
	for obj := range m.Migration.Search(m.Root, enter) {
		if owned.Has(obj.Key) && slices.ContainsFunc(obj.Refs, closures.Has) {
			holders.Add(obj.Key)
		}
	}
	for key := range holders.All() {
		if key.Group() != 0 {
			break
		} else if f, ok := frames.At(m.Heap, m.Heap.Fetch(key, types.Void)); ok && isMain(m.codeOf(f.Field(frames.Closure))) && f.Field(frames.Library) == 0 {
			m.mainFrame = key
		}
	}
	return &holders
}

func isMain(p *bytecode.Proc) bool { return p != nil && p.Name == "" && p.Source.File == "" }

// mainVariables returns those of a saved run's main text, if a closure is that run's own.
func (m *mender) mainVariables(closure word) (named []variable) {
	if m.mainFrame == 0 || closure.StoredKey().Group() != 0 {
		return nil
	}
	f, _ := frames.At(m.Heap, m.Heap.Fetch(m.mainFrame, types.Void))
	for _, slot := range f.Slots(m.codeOf(f.Field(frames.Closure))) {
		v := variable{name{Captured: slot.Captured}, f.Field(slot.Field)}
		if v.Name == "" && v.Type.IsProc() && m.codeOf(v.Value) != nil {
			v.Name = m.codeOf(v.Value).Name
		}
		if v.Name != "" {
			named = append(named, v)
		}
	}
	return named
}

func (m *mender) mendHolder(key pstore.Key) {
	h := m.Heap
	obj := h.Read(h.Fetch(key, types.Void))
	shape, running := h.Spaces.Shapes.Of(obj), -1
	f, isFrame := frames.At(h, obj)
	if isFrame {
		running = shape.Places[frames.Closure]
	}
	changes := map[int]word{}
	for i := range h.Spaces.Shapes.Pointers(*obj.Header()) {
		if i == running {
			changes[i] = m.continuation(f)
		} else if shape.Slot(i).Type.IsProc() {
			changes[i] = m.replacement(h.Load(obj, i), nil)
		}
	}
	for i, p := range changes {
		if p != h.Load(obj, i) {
			h.Store(obj, i, p)
		}
	}
}

// successor returns what a procedure has become, or nil if it is to be kept.
func (m *mender) successor(old *bytecode.Proc) *definition {
	if old.Source.File == "" {
		return nil
	}
	m.files[old.Source.File] = true
	if m.source.fileOf(old) == "" {
		return nil
	}
	d, err := m.source.successor(old)
	switch m.Matched = true; {
	case err != nil:
		m.refuse("%v", err)
	case d == nil && old.Name == "":
		m.kept[describe(old)+" has changed or gone, and keeps its old text; only one with a name can take a new one"] = true
	case d == nil:
		m.kept[old.Name+" is no longer in the source, and keeps its old text"] = true
	}
	return d
}

func (m *mender) refuse(format string, args ...any) { m.refusals[fmt.Sprintf(format, args...)] = true }

func (m *mender) noteChange(old, next *bytecode.Proc) {
	if !isEquivalent(old, next) {
		m.changed[m.title(next)] = true
	}
}

// title describes a procedure of the new source.
func (m *mender) title(p *bytecode.Proc) string {
	if p.Name != "" && p.Source.File != m.File {
		return p.Name + " in " + p.Source.File
	}
	return describe(p)
}

// noteCall is for a call that is under way.
func (m *mender) noteCall(old *bytecode.Proc, f frames.Frame) {
	if f.Field(frames.Library) != 0 {
		return
	}
	same := false
	if isMain(old) {
		same = bytes.Equal(bytecode.Encode(bare(old, false)), bytecode.Encode(bare(m.Program, false)))
	} else if m.files[old.Source.File] = true; m.source.fileOf(old) == "" {
		return
	} else if d, _ := m.source.successor(old); d != nil {
		same = d.Text() == old.Text() && hasSameConstants(old, d.Proc)
	}
	if m.Matched = true; !same {
		m.kept[describe(old)+" has changed, but is under way, and finishes as it began"] = true
	}
}

// replacements are the closures that have been made afresh, by the keys of the old ones. Only
// the latest are held in the heap.
type replacements struct {
	transaction *checkpoint.Transaction
	heap        *heap.Heap
	fresh       map[pstore.Key]*word
	spilled     map[pstore.Key]pstore.Key
}

func (r *replacements) add(old pstore.Key, closure word) { r.fresh[old] = &closure }

func (r *replacements) find(old pstore.Key) (closure word, found bool) {
	if p := r.fresh[old]; p != nil {
		return *p, true
	} else if key := r.spilled[old]; key != 0 {
		return r.heap.Fetch(key, types.Void), true
	}
	return object.Nil, false
}

func (r *replacements) visit(_ bool, visit func(*word)) {
	for _, p := range r.fresh {
		visit(p)
	}
}

// settle gives them keys. It collects.
func (r *replacements) settle() {
	r.transaction.Flush()
	for old, p := range r.fresh {
		r.spilled[old] = p.StoredKey()
	}
	clear(r.fresh)
}
