package native

import (
	"github.com/pvm/pvm/vm/internal/fast"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

// A budget keeps compiling from slowing a program that will not repay it: one that is short, or
// that has a great many loops which each run for a moment. Its unit is the time in which the
// interpreter runs one instruction, which is under a nanosecond.
type budget struct {
	// interpreted is the work of hot code that has had no native code, and spent that of compiling.
	interpreted, spent int64
}

const (
	// shortRun is done before the first compilation, which also pays to bring in the compiler.
	shortRun = 3_000_000
	// allowance may then be spent on trust.
	allowance = 10_000_000

	unitCost, valueCost = 40_000, 1_000
	// usualTurn is a guess at the instructions in a call, and the most that a turn of a loop counts for.
	usualTurn = 20
)

// allows notes that a Hot instruction has been passed so many times, and reports whether its
// code may be compiled. Of the work that native code has done, most is time saved.
func (b *budget) allows(hot *fast.Instr, times int32, native int64) bool {
	turn := int64(usualTurn)
	if hot.StartsLoop() {
		turn = min(turn, int64(hot.J/fast.InstrSize))
	}
	b.interpreted += turn * int64(times)
	return b.interpreted >= shortRun && b.spent <= allowance+b.interpreted/25+native/2
}

func (b *budget) spend(f *ir.Func) { b.spent += unitCost + valueCost*int64(f.Values) }
