package vm_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/testkit/progen"
	"github.com/pvm/pvm/internal/testkit/soak"
	"github.com/pvm/pvm/vm"
)

func TestNativeCodeAgreesWithTheInterpreter(t *testing.T) {
	configs := []engine.Config{{JIT: engine.JITAtOnce}, {JIT: engine.JITSoon}, {JIT: engine.JITCramped, Heap: engine.MinHeap}, {JIT: engine.JITAtOnce, Stress: true}}
	count := 0
	for seed := range soak.Seeds(6, 20) {
		count++
		source := progen.Program(seed)
		want := enginetest.Run(engine.Config{JIT: engine.JITOff}, source)
		if want.Err != nil && want.Err != vm.Exit(0) || want.Output == "" {
			t.Fatalf("seed %d wrote %d bytes, error: %v", seed, len(want.Output), want.Err)
		}
		for _, c := range configs {
			got := enginetest.Run(c, source)
			if diff := cmp.Diff(fmt.Sprintln(want.Output, want.Err), fmt.Sprintln(got.Output, got.Err)); diff != "" {
				t.Fatalf("seed %d, %s, stress %v (-interpreted +native):\n%s", seed, c.JIT, c.Stress, diff)
			}
		}
	}
	t.Logf("%d programs agree", count)
}

// agree runs a program in each way, on a store of its own in which setUp has run.
func agree(t *testing.T, setUp, source string) enginetest.Outcome {
	t.Helper()
	run := func(jit engine.JIT) enginetest.Outcome {
		c := engine.Config{JIT: jit, Store: filepath.Join(t.TempDir(), "store")}
		enginetest.Expect(t, c, setUp, "")
		outcome := enginetest.Run(c, source)
		outcome.Output += enginetest.Run(c, source).Output // which shows what the first has stored
		return outcome
	}
	want := run(engine.JITOff)
	for _, jit := range [...]engine.JIT{engine.JITOn, engine.JITAtOnce, engine.JITSoon, engine.JITCramped} {
		got := run(jit)
		if diff := cmp.Diff(fmt.Sprintln(want.Output, want.Err), fmt.Sprintln(got.Output, got.Err)); diff != "" {
			t.Fatalf("%s (-interpreted +native):\n%s", jit, diff)
		} else if jit != engine.JITOn && got.Stats.Compiled == 0 || want.Stats.Compiled > 0 {
			t.Fatalf("%s compiled %d procedures, and off %d", jit, got.Stats.Compiled, want.Stats.Compiled)
		} else if got.Stats.ObjectsWritten != want.Stats.ObjectsWritten {
			t.Fatalf("%s wrote %d objects, and not %d", jit, got.Stats.ObjectsWritten, want.Stats.ObjectsWritten)
		}
	}
	return want
}

// Each file of testdata/native is a program, which may follow one that fills its store. A line
// that starts "! ends:" has part of the error that it must end with.
func TestNativeCodeAgreesWhereChanceDoesNotGo(t *testing.T) {
	paths, _ := filepath.Glob("testdata/native/*.psa")
	if len(paths) == 0 {
		t.Fatal("there are no programs")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			setUp, source, found := strings.Cut(string(text), "! ----\n")
			if !found {
				setUp, source = "", setUp
			}
			_, ending, fails := strings.Cut(source, "! ends: ")
			ending, _, _ = strings.Cut(ending, "\n")
			got := agree(t, setUp, source)
			if fails != (got.Err != nil) || fails && !strings.Contains(got.Err.Error(), ending) || !fails && got.Output == "" {
				t.Fatalf("wrote %q, error: %v", got.Output, got.Err)
			}
		})
	}
}

// Each loop inlines the same call, and is compiled before that has met its other callees.
func TestEveryUnitLearnsFromAMiss(t *testing.T) {
	source := "let f := proc( int n -> int ) ; n\nlet sum := 0\nprocedure through( int n -> int ) ; f( n )\n"
	for _, name := range []string{"a", "b", "c"} {
		source += "procedure " + name + " ; for i = 1 to 400000 do sum := sum + through( i )\n"
	}
	for k := range 6 {
		source += fmt.Sprintf("a ; b ; c ; f := proc( int n -> int ) ; n + %d\n", k+1)
	}
	if stats := enginetest.Expect(t, engine.Config{JIT: engine.JITOn}, source, ""); stats.Compiled == 0 || stats.Exits > 100_000 {
		t.Errorf("%d units took %d exits", stats.Compiled, stats.Exits)
	}
}

// With one thread, the context ends only if native code lets Go's collector stop the world and
// another goroutine run.
func TestNativeCodeLetsGoRun(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	for _, source := range []string{
		"while true do {}",
		"procedure f( int n -> int ) ; if n = 0 then 0 else f( n - 1 ) + f( n - 1 )\nwrite f( 100 )",
		"structure cell( pntr next ) ; let p := cell( nil ) ; p( next ) := p ; while p ~= nil do p := p( next )",
	} {
		ctx, cancel := context.WithCancel(t.Context())
		c := engine.Config{JIT: engine.JITAtOnce}
		c.Stdin = &enginetest.Pauses{func() {
			go func() {
				for range 3 {
					time.Sleep(time.Millisecond)
					runtime.GC()
				}
				cancel()
			}()
		}}
		got := enginetest.RunFile(ctx, c, "test.psa", []byte(enginetest.Pause+"pause\n"+source))
		if !errors.Is(got.Err, context.Canceled) || got.Stats.Compiled == 0 {
			t.Errorf("%s\ncompiled %d procedures, error: %v", source, got.Stats.Compiled, got.Err)
		}
	}
}

func TestOnlyCodeThatRepaysItIsCompiled(t *testing.T) {
	const loop = "for i = 1 to %d do sum := ( sum + i ) rem 1000\n"
	compiled := func(source string) int64 {
		return enginetest.Expect(t, engine.Config{JIT: engine.JITOn}, "let sum := 0\n"+source, "").Compiled
	}
	if n := compiled(fmt.Sprintf(loop, 50_000)); n != 0 {
		t.Errorf("a short script had %d loops compiled", n)
	}
	if n := compiled(fmt.Sprintf(loop, 5_000_000)); n != 1 {
		t.Errorf("a long loop was compiled %d times", n)
	}
	if n := compiled(strings.Repeat(fmt.Sprintf(loop, 2500), 3000)); n > 300 {
		t.Errorf("%d of 3,000 brief loops were compiled", n)
	}
}
