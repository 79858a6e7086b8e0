package main

import "fmt"

const (
	opPush = iota
	opLoad
	opStore
	opDup
	opDrop
	opAdd
	opSub
	opMul
	opDiv
	opRem
	opLess
	opEqual
	opJump
	opUnless
	opCall
	opReturn
	opHalt
)

func oneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}

func interpret(program []int) int {
	var stack, calls [16]int
	var slots [2]int
	pc, top, level := 0, -1, -1
	for {
		op := program[pc]
		pc++
		switch op {
		case opPush:
			top++
			stack[top] = program[pc]
			pc++
		case opLoad:
			top++
			stack[top] = slots[program[pc]]
			pc++
		case opStore:
			slots[program[pc]] = stack[top]
			top--
			pc++
		case opDup:
			top++
			stack[top] = stack[top-1]
		case opDrop:
			top--
		case opAdd:
			top--
			stack[top] += stack[top+1]
		case opSub:
			top--
			stack[top] -= stack[top+1]
		case opMul:
			top--
			stack[top] *= stack[top+1]
		case opDiv:
			top--
			stack[top] /= stack[top+1]
		case opRem:
			top--
			stack[top] %= stack[top+1]
		case opLess:
			top--
			stack[top] = oneIf(stack[top] < stack[top+1])
		case opEqual:
			top--
			stack[top] = oneIf(stack[top] == stack[top+1])
		case opJump:
			pc = program[pc]
		case opUnless:
			if stack[top] == 0 {
				pc = program[pc]
			} else {
				pc++
			}
			top--
		case opCall:
			level++
			calls[level], pc = pc+1, program[pc]
		case opReturn:
			pc = calls[level]
			level--
		case opHalt:
			return stack[top]
		default:
			panic("unknown opcode")
		}
	}
}

// bytecode's addresses and slots count from 0, where those of the other languages count from 1.
func bytecode() {
	fmt.Println(interpret([]int{
		opPush, 10_000, opStore, 0,
		opLoad, 0, opCall, 24,
		opLoad, 0, opPush, 1, opSub, opDup, opStore, 0,
		opPush, 1, opLess, opUnless, 4,
		opLoad, 1, opHalt,
		opDup, opPush, 1, opEqual, opUnless, 32, opDrop, opReturn,
		opLoad, 1, opPush, 1, opAdd, opStore, 1,
		opDup, opPush, 2, opRem, opUnless, 53,
		opPush, 3, opMul, opPush, 1, opAdd, opJump, 24,
		opPush, 2, opDiv, opJump, 24,
	}))
}
