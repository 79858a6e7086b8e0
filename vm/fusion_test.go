package vm_test

import (
	"fmt"
	"os/exec"
	"regexp"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/testkit/progen"
	"github.com/pvm/pvm/internal/testkit/soak"
	"github.com/pvm/pvm/vm"
)

func TestFusedAndUnfusedAgree(t *testing.T) {
	for seed := range soak.Seeds(25, 200) {
		source := progen.Program(seed)
		want := enginetest.Run(engine.Config{Unfused: true}, source)
		if want.Err != nil && want.Err != vm.Exit(0) || want.Output == "" {
			t.Fatalf("seed %d wrote %d bytes, error: %v", seed, len(want.Output), want.Err)
		}
		// Stress tests the stack maps of fused code, and every slow path.
		for _, stress := range []bool{false, true} {
			got := enginetest.Run(engine.Config{Stress: stress, JIT: engine.JITOff}, source)
			if diff := cmp.Diff(fmt.Sprintln(want.Output, want.Err), fmt.Sprintln(got.Output, got.Err)); diff != "" {
				t.Fatalf("seed %d, stress %v (-unfused +fused):\n%s", seed, stress, diff)
			}
		}
	}
}

// TestInterpreterMakesFewCalls reads the compiled loop. One call that is not
// between save and restore makes Go spill the state at every dispatch.
func TestInterpreterMakesFewCalls(t *testing.T) {
	archive := t.TempDir() + "/vm.a"
	if output, err := exec.Command("go", "build", "-o", archive, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	listing, err := exec.Command("go", "tool", "objdump", "-s", `Machine\)\.interpretFused$`, archive).Output()
	calls := regexp.MustCompile(`R_CALL\w*:(\S+)`).FindAllSubmatch(listing, -1)
	if err != nil || len(calls) == 0 {
		t.Fatalf("found no calls in the listing: %v", err)
	}
	meant := regexp.MustCompile(`^runtime\.|\.(Concat|Substring|equalStrings|orderStrings)$`)
	for _, call := range calls {
		if !meant.Match(call[1]) {
			t.Fatalf("%s is not inlined", call[1])
		}
	}
}
