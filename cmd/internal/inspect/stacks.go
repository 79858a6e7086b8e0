package inspect

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/data/frames"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/printable"
	"github.com/pvm/pvm/pstore"
)

// A Stack is the saved calls of a job, a run, or one of a run's tasks, newest first.
type Stack struct {
	Calls []Call
	More  bool // whether older ones are left out
}

// A Call is one that is under way, or the procedure of a task that has not begun.
type Call struct {
	Procedure      string
	Position, Line string
	Variables      []Member
}

// The most that Stacks gives of each.
const mostStacks, mostCalls, mostVariables = 20, 50, 100

// Stacks returns those of a saved run or a job, and whether any are left out.
func (v *Viewer) Stacks(s engine.Saved) (stacks []Stack, more bool) {
	holder := Value{Object: v.admit(s.Object)}
	field := func(of Value, name string) Value {
		value, _ := v.member(of, name)
		return value
	}
	tasks := field(field(holder, "stack"), "tasks")
	if tasks.Object == 0 {
		return []Stack{v.stack(field(holder, "stack").Object, field(holder, "action").Object)}, false
	}
	page := v.Page(tasks.Object, "", mostStacks)
	for _, task := range page.Members {
		stacks = append(stacks, v.stack(field(task.Value, "stack").Object, field(task.Value, "body").Object))
	}
	return stacks, page.Next != ""
}

func (v *Viewer) stack(frame, closure pstore.Key) (s Stack) {
	if frame == 0 && closure != 0 {
		s.Calls = []Call{v.call(v.fetch(closure), 0)}
	}
	for seen := 0; frame != 0 && !s.More; seen++ {
		f, ok := frames.At(v.Heap, v.fetch(frame))
		if !ok {
			break
		}
		if frame = v.slot(f.Object, f.Shape.Places[frames.Below]).Object; f.Field(frames.Library) == 0 {
			s.Calls = append(s.Calls, v.callIn(f))
		}
		s.More = frame != 0 && seen >= mostCalls
	}
	for _, c := range s.Calls {
		for i := range c.Variables {
			c.Variables[i].Value = v.describe(c.Variables[i].Value)
		}
	}
	return s
}

// call describes a closure at an instruction, with the variables that it carries.
func (v *Viewer) call(closure object.Word, pc int) Call {
	shape := v.shapeOf(closure)
	if shape.Kind != object.ClosureKind {
		return Call{Procedure: v.summary(closure)}
	}
	code := v.code(shape)
	c := Call{Procedure: cmp.Or(printable.Line(code.Name), "a procedure")}
	if code.Name == "" && code.Source.File == "" {
		c.Procedure = "the main text"
	}
	if pos, ok := code.PlaceOf(pc); ok {
		line := code.Lines[pos.Line-1]
		c.Position, c.Line = fmt.Sprintf("%s:%d", line.File, line.Number), strings.TrimSpace(line.Text)
	}
	for i, captured := range code.Captures {
		c.add(captured, v.slot(closure, shape.Places[i]))
	}
	return c
}

func (v *Viewer) callIn(f frames.Frame) Call {
	closure := f.Field(frames.Closure)
	c := v.call(closure, int(f.Field(frames.PC)))
	if shape := v.shapeOf(closure); shape.Kind == object.ClosureKind {
		code := v.code(shape)
		for _, slot := range f.Slots(code) {
			// Code that names nothing is from the first release, and any of its slots may be a variable.
			if code.Names == "" && len(code.Captures) == 0 || slot.Name != "" {
				slot.Name = cmp.Or(slot.Name, f.Shape.Class.Fields[slot.Field].Name)
				c.add(slot.Captured, v.slot(f.Object, f.Shape.Places[slot.Field]))
			}
		}
	}
	return c
}

// add leaves out procedures, which would crowd the rest.
func (c *Call) add(name bytecode.Captured, value Value) {
	if !name.Type.IsProc() && len(c.Variables) < mostVariables {
		c.Variables = append(c.Variables, Member{Label: printable.Line(name.Name), Value: value})
	}
}
