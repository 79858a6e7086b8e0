// Package pace lets the engine tell the machine how soon to compile code to the processor's own.
// Having that here keeps it out of the exported API.
package pace

// A Pace says how soon code is compiled.
type Pace struct {
	// Heat is how many calls, or turns of a loop, make code hot.
	Heat int32
	// Thrifty keeps the time for compiling to a budget.
	Thrifty bool
	// Patience is how often an exit is taken before its code is compiled again.
	Patience int
	// Registers, if it is not 0, is the most of each kind that values may have.
	Registers int
}

// The paces. All but the first are for tests.
var (
	// WhenHot waits until code has run for about as long as compiling it would take.
	WhenHot = Pace{Heat: 2000, Thrifty: true, Patience: 100}
	// AtOnce compiles each procedure and loop before it first runs.
	AtOnce = Pace{Heat: 1, Patience: 2}
	// Soon waits only until there are calls to inline.
	Soon = Pace{Heat: 2, Patience: 1}
	// Cramped is Soon with few registers.
	Cramped = Pace{Heat: 3, Patience: 2, Registers: 2}
)
