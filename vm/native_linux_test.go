package vm_test

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
)

// executable returns the bytes of executable memory that are of no file. None may be writable.
func executable(t *testing.T) (size int64) {
	maps, err := os.ReadFile("/proc/self/maps")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(maps)) {
		var from, to int64
		fields := strings.Fields(line)
		if _, err := fmt.Sscanf(line, "%x-%x", &from, &to); err == nil && len(fields) == 5 && fields[1][2] == 'x' {
			if size += to - from; fields[1][1] == 'w' {
				t.Fatalf("memory is both writable and executable: %s", line)
			}
		}
	}
	return size
}

func TestUnloadingFreesExecutableMemory(t *testing.T) {
	const programs = 3000
	before, most := executable(t), int64(0)
	got := enginetest.With(engine.Config{JIT: engine.JITAtOnce}, func(e *engine.Engine) error {
		for n := range programs {
			if runIn(t, e, fmt.Sprintf("let x = %d", n)); n%100 == 0 {
				most = max(most, executable(t)-before)
			}
		}
		return nil
	})
	if all := got.Stats.Compiled * int64(os.Getpagesize()); got.Stats.Compiled < programs || most == 0 || most > all*3/4 {
		t.Errorf("%d procedures took up to %d bytes", got.Stats.Compiled, most)
	}
	if left := executable(t) - before; left != 0 {
		t.Errorf("a closed machine has left %d bytes", left)
	}
}

func TestInterpretsIfExecutableMemoryIsRefused(t *testing.T) {
	// The refusal cannot be undone, so it is tried in a process of its own.
	if os.Getenv("PVM_TEST_REFUSE") == "" {
		child := exec.Command(os.Args[0], "-test.run", "^"+t.Name()+"$", "-test.v")
		child.Env = append(os.Environ(), "PVM_TEST_REFUSE=1")
		if output, err := child.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, output)
		} else if strings.Contains(string(output), "SKIP") {
			t.Skipf("%s", output)
		}
		return
	}
	if err := unix.Prctl(unix.PR_SET_MDWE, unix.PR_MDWE_REFUSE_EXEC_GAIN, 0, 0, 0); err != nil {
		t.Skip("this kernel cannot be made to refuse: ", err)
	}
	stats := enginetest.Expect(t, engine.Config{JIT: engine.JITAtOnce}, "let sum := 0 ; for i = 1 to 100 do sum := sum + i ; write sum", "5050")
	if stats.Compiled != 0 {
		t.Errorf("%d procedures were compiled", stats.Compiled)
	}
}
