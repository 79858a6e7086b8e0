package mend

import (
	"bytes"
	"slices"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/frames"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// A plan is what becomes of all the closures that have one code.
type plan struct {
	old       *bytecode.Proc
	successor *definition    // nil if the code is kept
	code      *bytecode.Proc // which is old if that needs no change
}

// codeOf returns the code of a closure, or nil for any other pointer.
func (m *mender) codeOf(p word) *bytecode.Proc {
	if p == object.Nil {
		return nil
	}
	shape := m.Heap.Spaces.Shapes.Of(p)
	if _, known := m.codes[shape]; !known {
		if m.codes[shape] = frames.Code(shape); m.codes[shape] != nil {
			shape.Unloadable, m.shapes[m.codes[shape]] = false, shape
		}
	}
	return m.codes[shape]
}

func (m *mender) planFor(old *bytecode.Proc) *plan {
	if m.plans[old] != nil {
		return m.plans[old]
	}
	p := &plan{old: old, successor: m.successor(old), code: old}
	if p.successor == nil {
		p.code = m.keptCode(old, 0)
	} else if !bytes.Equal(bytecode.Encode(old), bytecode.Encode(p.successor.Proc)) {
		p.code = p.successor.Proc
		m.noteChange(old, p.code)
	}
	m.plans[old] = p
	return p
}

// shapeOf returns that of the closures of some code, which it verifies.
func (m *mender) shapeOf(code *bytecode.Proc) *object.Shape {
	if m.shapes[code] == nil {
		shape, err := m.Heap.Link(string(object.ClosureKind) + string(bytecode.Encode(code)))
		if err != nil {
			fault.Throwf(fault.Compile, "cannot load the new %s: %v", describe(code), err)
		}
		shape.Unloadable, m.shapes[code], m.codes[shape] = false, shape, code
	}
	return m.shapes[code]
}

// A scope is a closure, and those through which it was reached that one run of the program made
// with it. They all see the same variables of the main text.
type scope struct {
	closure word
	outer   *scope
	made    map[*definition]word // cells for those that are declared forward
}

// replacement returns the closure to use in place of one, or the pointer itself.
func (m *mender) replacement(p word, outer *scope) word {
	old := m.codeOf(p)
	if old == nil || p.StoredKey() == 0 {
		return p
	}
	key := p.StoredKey()
	if known, ok := m.replaced.find(key); ok {
		return known
	} else if m.unchanged.Has(key) {
		return p
	}
	plan, here := m.planFor(old), &scope{closure: p, outer: outer}
	var values []word
	if plan.successor == nil {
		values = m.sameCaptures(p)
	} else {
		values = m.captures(plan.successor, m.captured(p), here)
	}
	made := m.remake(p, plan.code, values)
	if made == p {
		m.unchanged.Add(key)
	} else {
		m.replaced.add(key, made)
		m.Closures++
	}
	return made
}

// A variable is one that stored code holds.
type variable struct {
	name
	Value word
}

func (m *mender) captured(closure word) (all []variable) {
	code := m.codeOf(closure)
	for i, v := range frames.Captured(m.Heap, closure, code) {
		all = append(all, variable{m.source.namesIn(code)[i], v.Value})
	}
	return all
}

func (m *mender) sameCaptures(p word) (values []word) {
	for _, v := range m.captured(p) {
		values = append(values, m.mended(v, nil))
	}
	return values
}

func (m *mender) mended(v variable, outer *scope) word {
	if !v.Type.IsProc() {
		return v.Value // a cell is mended where it is, like any other holder
	}
	return m.replacement(v.Value, outer)
}

// remake returns a closure of some code and values, which is p if that is one.
func (m *mender) remake(p word, code *bytecode.Proc, values []word) word {
	old := m.codeOf(p)
	isSame := func(v frames.Variable, value word) bool { return v.Value == value }
	if len(m.refusals) > 0 || code == old && slices.EqualFunc(frames.Captured(m.Heap, p, old), values, isSame) {
		return p
	}
	return m.Heap.MakeWith(m.shapeOf(code), values...)
}

// captures returns the values for a closure of a new procedure, given those of the old one.
func (m *mender) captures(d *definition, had []variable, here *scope) (values []word) {
	for i, wanted := range m.source.namesIn(d.Proc) {
		at := slices.IndexFunc(had, func(v variable) bool { return v.mayBe(wanted) })
		if at >= 0 {
			m.noteKept(d, had[at])
		}
		switch {
		case at >= 0 && d.isOutermost[i] && m.isDeclaredAs(had[at]):
			values = append(values, m.mended(had[at], here))
		case at >= 0:
			values = append(values, m.mended(had[at], nil))
		default:
			values = append(values, m.supply(d, i, had, here))
		}
	}
	return values
}

// noteKept is for a variable that goes to a new text. What it has cannot follow the source.
func (m *mender) noteKept(user *definition, v variable) {
	if !v.Type.IsProc() {
		if !v.Type.IsCell() && v.home != bytecode.InnerHome && m.changed[m.title(user.Proc)] {
			m.kept[v.Name+" keeps the value that it had"] = true
		}
		return
	}
	finder := m.source.declared(user, v.name, v.Type)
	if !m.isDeclaredAs(v) || finder == nil || finder.Source.File != "" || len(finder.Captures) != 1 || len(m.captured(v.Value)) != 1 {
		return
	}
	old, next := m.codeOf(m.captured(v.Value)[0].Value), m.source.declared(finder, name{Captured: finder.Captures[0]}, "")
	if old != nil && next != nil && boxOf(old) != boxOf(next.Proc) {
		m.refuse("the persistent name %s has another type now; give the new one another name", v.Name)
	}
}

// isDeclaredAs reports whether a name is that of the very procedure that it holds, and not
// of a constant, which may hold a closure of another run's.
func (m *mender) isDeclaredAs(v variable) bool {
	return v.Type.IsProc() && m.codeOf(v.Value) != nil && m.codeOf(v.Value).Name == v.Name
}

// supply returns a value for a capture that the old closure did not have.
func (m *mender) supply(d *definition, capture int, had []variable, here *scope) word {
	wanted := m.source.namesIn(d.Proc)[capture]
	if wanted.Name == firstValue && d.Source.File == "" { // every persistent name has one
		return m.declare(d, wanted, here)
	} else if d.isOutermost[capture] && wanted.home != bytecode.InnerHome {
		if v, found := m.search(wanted, here); found && m.isDeclaredAs(v) {
			return m.mended(v, here)
		} else if found {
			return m.mended(v, nil)
		} else if made := m.declare(d, wanted, here); made != object.Nil {
			return made
		}
	}
	if at := slices.IndexFunc(had, func(v variable) bool { return v.Name == wanted.Name }); at >= 0 && had[at].Type == wanted.Type {
		m.refuse("%s now uses another variable called %s, which was not kept with it; make that a persistent name", describe(d.Proc), wanted.Name)
	} else if at >= 0 {
		m.refuse("%s holds %s as %s, and now needs it as %s", describe(d.Proc), wanted.Name, held(had[at].Type), held(wanted.Type))
	} else {
		m.refuse("%s now uses %s, which was not kept with it; make that a persistent name, or declare it inside", describe(d.Proc), wanted.Name)
	}
	return object.Nil
}

func held(t types.Type) string {
	if t.IsCell() {
		return "a " + string(t.Elem()) + " that is assigned to"
	}
	return "a constant " + string(t)
}

// search looks for a name of the main text among all that a scope holds.
func (m *mender) search(wanted name, here *scope) (variable, bool) {
	var pending []variable
	seen, last := map[word]bool{}, here
	for s := here; s != nil; s = s.outer {
		pending, last = append(pending, m.outermostIn(s.closure)...), s
	}
	pending = append(pending, m.mainVariables(last.closure)...)
	for ; len(pending) > 0; pending = pending[1:] {
		if v := pending[0]; v.mayBe(wanted) && !here.has(v) {
			return v, true
		} else if m.isDeclaredAs(v) && !seen[v.Value] {
			seen[v.Value], pending = true, append(pending, m.outermostIn(v.Value)...)
		}
	}
	return variable{}, false
}

func (s *scope) has(v variable) bool {
	return s != nil && v.Type.IsProc() && (s.closure == v.Value || s.outer.has(v))
}

// outermostIn returns those of a closure's captures that are known to be names of the main text.
func (m *mender) outermostIn(closure word) []variable {
	d, _ := m.source.successor(m.codeOf(closure))
	return slices.DeleteFunc(m.captured(closure), func(v variable) bool {
		if v.home != bytecode.UnknownHome || d == nil {
			return v.home == bytecode.UnknownHome || v.home == bytecode.InnerHome
		}
		at := slices.Index(d.Captures, v.Captured)
		return !d.outermost && (at < 0 || !d.isOutermost[at])
	})
}

// declare makes a closure of a procedure of the main text, or gives nil if the name is not one.
func (m *mender) declare(user *definition, wanted name, here *scope) word {
	t := wanted.Type
	if t.IsCell() {
		t = t.Elem()
	}
	d := m.source.declared(user, wanted, t)
	if d == nil {
		return object.Nil
	} else if here.made == nil {
		here.made = map[*definition]word{}
	}
	if cell := here.made[d]; cell != object.Nil {
		return cell
	}
	if wanted.Type.IsCell() {
		here.made[d] = m.Heap.Make(m.Heap.Spaces.Shapes.Container(wanted.Type))
	}
	closure := m.Heap.MakeWith(m.shapeOf(d.Proc), m.captures(d, nil, here)...)
	if cell := here.made[d]; cell != object.Nil {
		m.Heap.Store(cell, 0, closure)
		return cell
	}
	return closure
}

// continuation returns the closure with which a frame goes on.
func (m *mender) continuation(f frames.Frame) word {
	p := f.Field(frames.Closure)
	old := m.codeOf(p)
	if old == nil {
		return p
	}
	at := resumption{old, int(f.Field(frames.PC)), false}
	values := m.sameCaptures(p)
	if callsItself(old) {
		if next := m.replacement(p, nil); next != p {
			at.callsAnother, values = true, append(values, next)
		}
	}
	if m.resumptions[at] == nil {
		if m.resumptions[at] = m.keptCode(old, at.pc); at.callsAnother {
			m.resumptions[at] = callingAnother(m.resumptions[at])
		}
		m.noteCall(old, f)
	}
	return m.remake(p, m.resumptions[at], values)
}

// A resumption is a place in old code where a frame goes on.
type resumption struct {
	code         *bytecode.Proc
	pc           int
	callsAnother bool
}
