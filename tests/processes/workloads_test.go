package processes

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/soak"
)

// A study runs one of the multicomputer's workloads under several policies.
type study struct {
	*testing.T
	store, program, answer string
}

func newStudy(t *testing.T, store, name string, build ...string) *study {
	s := &study{T: t, store: store, program: "../../examples/multicomputer/" + name + ".psa"}
	clitest.Run(t, store, clitest.Ample, append([]string{s.program, "build"}, build...)...)
	return s
}

// under runs the program cold, and requires the same answer under every policy.
func (s *study) under(policy, heap string, args ...string) (stats engine.Stats) {
	clitest.Run(s.T, s.store, clitest.Ample, s.program, "policy", policy)
	path := filepath.Join(s.TempDir(), "stats")
	answer := clitest.Run(s.T, s.store, clitest.Ample, append([]string{"--heap", heap, "--stats", path, s.program}, args...)...)
	if answer == "" || s.answer != "" && answer != s.answer {
		s.Fatalf("under %q the answer is %q, and was %q", policy, answer, s.answer)
	}
	s.answer = answer
	if text, err := os.ReadFile(path); err != nil || json.Unmarshal(text, &stats) != nil {
		s.Fatalf("cannot read the counters: %v", err)
	}
	s.Logf("%s: %d fetches, %.1f MB", policy, stats.Fetches, float64(stats.BytesRead)/1e6)
	return stats
}

// testWorkloads holds the workloads of Weaver's thesis to its trends. With -v it
// prints the figures in docs/reference/postgres.md.
func testWorkloads(t *testing.T, newStore func(servers int) string) {
	t.Run("n-body", func(t *testing.T) {
		s := newStudy(t, newStore(1), "n-body", "1500")
		if object, segment := s.under("fetch=object", "8MB", "step"), s.under("fetch=segment", "8MB", "step"); object.Fetches < 48*segment.Fetches {
			t.Error("segments do not win by far")
		}
	})
	t.Run("oct-tree", func(t *testing.T) {
		if soak.IsQuick() {
			t.Skip("it fetches 120 MB, and needs -soak")
		}
		s := newStudy(t, newStore(1), "oct-tree", "2000")
		object, segment := s.under("fetch=object", "1MB", "step", "12"), s.under("fetch=segment", "1MB", "step", "12")
		if deep := s.under("fetch=object depth=3", "1MB", "step", "12"); segment.BytesRead < 10*object.BytesRead || deep.BytesRead < 2*object.BytesRead {
			t.Error("segments and prefetching do not lose")
		}
	})
	t.Run("binary tree", func(t *testing.T) {
		s := newStudy(t, newStore(1), "binary-tree", "5000")
		last := s.under("fetch=object", "8MB", "search", "500")
		for _, depth := range []int{1, 3, 9} {
			next := s.under(fmt.Sprint("fetch=object depth=", depth), "8MB", "search", "500")
			if 3*next.Fetches > 2*last.Fetches {
				t.Errorf("depth %d does not cut the fetches", depth)
			}
			last = next
		}
	})
	t.Run("plucked string", func(t *testing.T) {
		pluck := func(store string, blocks int) string {
			s := newStudy(t, store, "pluck", fmt.Sprint(blocks), fmt.Sprint(400/blocks))
			var group sync.WaitGroup
			for b := range blocks {
				group.Go(func() { clitest.Run(t, store, clitest.Ample, s.program, "move", fmt.Sprint(b+1), "20") })
			}
			group.Wait()
			return clitest.Run(t, store, clitest.Ample, s.program, "show")
		}
		alone, together := pluck(filepath.Join(t.TempDir(), "store"), 1), pluck(newStore(3), 4)
		if alone != "1 blocks; the squares add up to 74.810172\n" || together != "4"+alone[1:] {
			t.Errorf("one process gave %q, and four %q", alone, together)
		}
	})
}
