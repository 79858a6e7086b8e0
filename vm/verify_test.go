package vm_test

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/stdlib"
)

// runCode loads and briefly runs any code. All that matters is that nothing
// the verifier accepts can crash the process.
func runCode(t *testing.T, p *bytecode.Proc) error {
	e, err := engine.New(engine.Config{Heap: 4 << 20, Host: stdlib.Host{Stdin: strings.NewReader("3 1 2 3"), Stdout: io.Discard, Stderr: io.Discard}})
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Millisecond)
	defer cancel()
	return e.Run(ctx, "code", p)
}

func TestVerifierRejects(t *testing.T) {
	ret := bytecode.Instr{Op: bytecode.Return}
	for want, code := range map[string][]bytecode.Instr{
		"runs off the end":                      {{Op: bytecode.Int}},
		"unknown opcode":                        {{Op: 200}},
		"operand out of range":                  {{Op: bytecode.Jump, A: 1}},
		"there is no slot -1":                   {{Op: bytecode.AddInt}, ret},
		"too shallow":                           {{Op: bytecode.Drop, A: 1}, ret},
		"found real where int is needed":        {{Op: bytecode.Int}, {Op: bytecode.Real}, {Op: bytecode.AddInt}, ret},
		"found int where pntr is needed":        {{Op: bytecode.Int}, {Op: bytecode.Raise}},
		"found int where a procedure is needed": {{Op: bytecode.Int}, {Op: bytecode.Call}, ret},
		"is called with 1 arguments":            {{Op: bytecode.Self}, {Op: bytecode.Int}, {Op: bytecode.Call, A: 1}, ret},
		"slot 0 does not hold a string":         {{Op: bytecode.Int}, {Op: bytecode.String}, {Op: bytecode.SetLocal}, ret},
		"two different stacks":                  {{Op: bytecode.Int}, {Op: bytecode.Jump}},
		"a type with a nil":                     {{Op: bytecode.Nil}, ret},
		"slot 0 does not hold a value":          {{Op: bytecode.Try, A: 3}, {Op: bytecode.Local}, ret, ret},
		"there is no loop":                      {{Op: bytecode.Int}, {Op: bytecode.Int}, {Op: bytecode.Int}, {Op: bytecode.ForNext, A: 4}, ret},
		"element of *cint cannot be assigned":   {{Op: bytecode.Int}, {Op: bytecode.ListVector}, {Op: bytecode.Int}, {Op: bytecode.Int}, {Op: bytecode.SetIndex}, ret},
		"found int where a vector is needed":    {{Op: bytecode.Int}, {Op: bytecode.FillVector, B: 2}, ret},
	} {
		err := runCode(t, &bytecode.Proc{Type: "proc()", Code: code, Strings: []string{""}, Types: []types.Type{"*cint"}})
		if _, isLoad := errors.AsType[*engine.LoadError](err); !isLoad || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got: %v", want, err)
		}
	}
}

func TestStandardsAreBoundBySignature(t *testing.T) {
	for _, ref := range []bytecode.StandardRef{
		{Name: "length", Type: "proc( int -> int )"},
		{Name: "upb", Type: "proc( pntr -> int )"},
		{Name: "resize", Type: "proc( *pntr,int,int -> *pntr )"},
		{Name: "no.such.name", Type: "proc()"},
	} {
		err := runCode(t, &bytecode.Proc{Type: "proc()", Code: []bytecode.Instr{{Op: bytecode.Return}}, Standards: []bytecode.StandardRef{ref}})
		if err == nil || !strings.Contains(err.Error(), "does not have") {
			t.Errorf("%v: got %v", ref, err)
		}
	}
}

func samples(t testing.TB) (encoded [][]byte) {
	paths, _ := filepath.Glob("../tests/conformance/run/*.S")
	for _, path := range paths {
		text, _ := os.ReadFile(path)
		p, err := engine.Compile(path, text, engine.CompilerOptions(false, false, nil))
		if err != nil {
			t.Fatal(err)
		}
		encoded = append(encoded, bytecode.Encode(p))
	}
	return encoded
}

func TestAlteredCodeIsRejectedOrSafe(t *testing.T) {
	random, accepted, rejected := rand.New(rand.NewPCG(1, 2)), 0, 0
	for _, sample := range samples(t) {
		for range 60 {
			p, _ := bytecode.Decode(sample)
			victim := p
			for len(victim.Procs) > 0 && random.IntN(2) == 0 {
				victim = victim.Procs[random.IntN(len(victim.Procs))]
			}
			in, other := &victim.Code[random.IntN(len(victim.Code))], victim.Code[random.IntN(len(victim.Code))]
			if random.IntN(2) == 0 {
				in.A += random.Int64N(5) - 2
			} else {
				*in = other
			}
			if _, isLoad := errors.AsType[*engine.LoadError](runCode(t, p)); isLoad {
				rejected++
			} else {
				accepted++
			}
		}
	}
	if accepted < 100 || rejected < 100 {
		t.Errorf("%d were accepted and %d rejected, which tests too little of one", accepted, rejected)
	}
}

func FuzzLoad(f *testing.F) {
	for _, sample := range samples(f) {
		f.Add(sample)
	}
	seeds, err := os.ReadFile("../tests/testdata/seeds.psa")
	if err != nil {
		f.Fatal(err)
	}
	for text := range strings.SplitSeq(string(seeds), "\n---\n") {
		p, err := engine.Compile("seed.psa", []byte(text), engine.CompilerOptions(false, false, nil))
		if err != nil {
			f.Fatal(err)
		}
		f.Add(bytecode.Encode(p))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if p, err := bytecode.Decode(data); err == nil {
			_ = runCode(t, p)
		}
	})
}

func TestDefaultsAndFieldListsAreVerified(t *testing.T) {
	declare := func(of types.Type, defaults ...bytecode.Default) *bytecode.Declaration {
		return &bytecode.Declaration{Class: &types.Class{Name: "c", Fields: []types.Field{{Name: "f", Type: of}}}, Defaults: defaults}
	}
	for name, ref := range map[string]*bytecode.FieldRef{
		"no class":           nil,
		"a forged pointer":   {Name: "f", Owner: declare(types.Pntr, bytecode.Default{Bits: 8})},
		"a forged list":      {Name: "f", Owner: declare("list[ int ]", bytecode.Default{Bits: 8})},
		"a third bool":       {Name: "f", Owner: declare(types.Bool, bytecode.Default{Bits: 2})},
		"a default too many": {Name: "f", Owner: declare(types.Int, bytecode.Default{Field: 1})},
		"a missing field":    {Name: "g", Owner: declare(types.Int)},
		"two types":          {Name: "f", Owner: declare(types.Int), Next: &bytecode.FieldRef{Name: "f", Owner: declare(types.Pntr)}},
	} {
		program := &bytecode.Proc{Type: "proc()", Code: []bytecode.Instr{{Op: bytecode.Return}}, Fields: []*bytecode.FieldRef{ref}}
		got := enginetest.With(engine.Config{}, func(e *engine.Engine) error { return e.Run(t.Context(), name, program) })
		if got.Err == nil || !strings.Contains(got.Err.Error(), "invalid code") {
			t.Errorf("%s: error %v", name, got.Err)
		}
	}
}
