package progen_test

import (
	"testing"

	"github.com/pvm/pvm/compiler"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/testkit/progen"
	"github.com/pvm/pvm/internal/testkit/standardtest"
)

func TestProgramsCompileAndUseEveryOpcode(t *testing.T) {
	var used [len(bytecode.Ops)]bool
	var note func(*bytecode.Proc)
	note = func(p *bytecode.Proc) {
		for _, in := range p.Code {
			used[in.Op] = true
		}
		for _, inner := range p.Procs {
			note(inner)
		}
	}
	options := compiler.Options{Standards: standardtest.Names()}
	for seed := range uint64(100) {
		p, err := compiler.Compile("random.psa", []byte(progen.Program(seed)), options)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		note(p)
	}
	for op, seen := range used {
		if !seen {
			t.Errorf("no program uses %s", bytecode.Op(op))
		}
	}
}

func TestSeedDecidesProgram(t *testing.T) {
	first := progen.Program(1)
	if progen.Program(2) == first || progen.Program(1) != first {
		t.Error("programs do not follow their seeds")
	}
}
