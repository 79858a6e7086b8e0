package progen_test

import (
	"strings"
	"testing"

	"github.com/pvm/pvm/compiler"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/testkit/progen"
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
	options := engine.CompilerOptions(false, false, nil)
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

func TestProgramsFinishAndCatchEveryKindOfFault(t *testing.T) {
	var outputs strings.Builder
	for seed := range uint64(60) {
		got := enginetest.Run(engine.Config{}, progen.Program(seed))
		if !strings.Contains(got.Output, "\ntotal ") {
			t.Fatalf("seed %d did not reach its end: %v", seed, got.Err)
		}
		outputs.WriteString(got.Output)
	}
	for _, code := range []string{"argument", "bounds", "class", "division", "key", "nil", "overflow", "raised"} {
		if !strings.Contains(outputs.String(), "<"+code+" ") {
			t.Errorf("no program reports %s", code)
		}
	}
}

func TestSeedDecidesProgram(t *testing.T) {
	first := progen.Program(1)
	if progen.Program(2) == first || progen.Program(1) != first {
		t.Error("programs do not follow their seeds")
	}
}
