package vm_test

import (
	"flag"
	"fmt"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/testkit/progen"
)

var (
	soak      = flag.Duration("soak", 0, "compare native code with the interpreter for so long, and not on a few programs")
	firstSeed = flag.Uint64("seed", 0, "the first of those programs")
)

func TestNativeCodeAgreesWithTheInterpreter(t *testing.T) {
	configs := []engine.Config{{JIT: engine.JITAtOnce}, {JIT: engine.JITSoon}, {JIT: engine.JITCramped}, {JIT: engine.JITAtOnce, Stress: true}}
	seed := *firstSeed
	for end := time.Now().Add(*soak); seed < *firstSeed+60 || time.Now().Before(end); seed++ {
		source := progen.Program(seed)
		want := enginetest.Run(engine.Config{JIT: engine.JITOff}, source)
		for _, c := range configs {
			got := enginetest.Run(c, source)
			if diff := cmp.Diff(fmt.Sprintln(want.Output, want.Err), fmt.Sprintln(got.Output, got.Err)); diff != "" {
				t.Fatalf("seed %d, %s, stress %v (-interpreted +native):\n%s", seed, c.JIT, c.Stress, diff)
			}
		}
	}
	t.Logf("seeds %d to %d agree", *firstSeed, seed-1)
}
