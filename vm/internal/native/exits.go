package native

import (
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
	"github.com/pvm/pvm/vm/internal/native/ir"
	"github.com/pvm/pvm/vm/internal/native/lower"
)

// An exit is what is kept of an ir.Exit.
type exit struct {
	reason     ir.Reason
	offset     int32
	at, origin *fast.Instr
	saves      []save
	subject    ir.Place // of the object that a guard tests
	patience   int      // how many more times it may be taken before something is done
	misses     int      // of the origin, when the unit was compiled
}

type save struct {
	offset int32
	from   ir.Place
}

// unitShift places the number of a unit above that of one of its exits.
const unitShift = 20

// mostDoublings bounds how patient a unit gets, by being compiled again and again.
const mostDoublings = 6

func (c *Compiler) exitsOf(values []*ir.Value, h *history) []exit {
	exits, shared := make([]exit, len(values)), map[*ir.Save][]save{}
	for i, v := range values {
		e := &exits[i]
		*e = exit{
			reason: v.Exit.Reason, offset: v.Exit.Offset, patience: c.pace.Patience << min(h.compiled, mostDoublings),
			at: fast.At(object.Word(v.Exit.At)), origin: fast.At(object.Word(v.Exit.Origin)),
		}
		e.misses = c.host.Lessons[e.origin].Misses
		if v.Op == ir.Guard {
			e.subject = v.Args[0].Place
		}
		if saves := v.Exit.Saves; len(saves) > 0 {
			if e.saves = shared[&saves[0]]; e.saves == nil {
				e.saves = make([]save, len(saves))
				for j, s := range saves {
					e.saves[j] = save{s.Offset, s.Value.AtExit()}
				}
				shared[&saves[0]] = e.saves
			}
		}
	}
	return exits
}

func (c *Compiler) exitTaken() *exit {
	return &c.units[c.context.argument>>unitShift].exits[c.context.argument&(1<<unitShift-1)]
}

// relearning is how many turns the interpreter has to note the ways that code now takes.
const relearning = 16

// complain counts an exit that better code might avoid, and in the end has that made.
func (c *Compiler) complain(e *exit) {
	if e.reason == ir.Routine || e.reason == ir.NoFuel || e.reason == ir.FirstWrite {
		return
	} else if e.patience--; e.patience != 0 {
		return
	}
	lesson := c.host.Lessons[e.origin]
	switch e.reason {
	case ir.Hoisted:
		lesson.Pinned = true
	case ir.Missed, ir.FirstRead:
		// Other units that inline the same instruction may have learnt more since.
		if e.misses == lower.MostMisses {
			return
		}
		lesson.Misses = max(lesson.Misses, e.misses+1)
	}
	c.host.Lessons[e.origin] = lesson
	c.discard(int(c.context.argument>>unitShift), min(relearning, c.pace.Heat))
}
