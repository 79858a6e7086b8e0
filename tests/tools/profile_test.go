package tools

import (
	"context"
	"iter"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/pprof/profile"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/testkit/progen"
	"github.com/pvm/pvm/internal/testkit/soak"
)

// profiled spends nearly all the time of its loop on line 6, and runs until it has had enough of the processor.
const profiled = `structure link( int n ; pntr next )
persistent chain := nil
procedure work( int a -> int )
begin
   let b = a + 1
   let c = ( ( ( ( ( ( b * 7 rem 1000003 ) * 5 rem 999983 ) * 3 rem 999979 ) * 11 rem 999961 ) * 13 rem 999959 ) * 17 rem 999953 ) * 19 rem 999931
   c + 2
end
let x := 1 ; let until = time + 300
while time < until do for i = 1 to 100000 do x := work( x )
let p := chain
while p ~= nil do p := p( next )
for i = 1 to 300000 do chain := link( i,chain )
`

func TestProfile(t *testing.T) {
	clitest.DependOnCommands(t)
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "p.psa"), []byte(profiled), 0o600))
	pvm := func(args ...string) (string, error) {
		command := exec.Command("pvm", append([]string{"run", "--store", "s"}, args...)...)
		command.Dir = dir
		output, err := command.CombinedOutput()
		return string(output), err
	}
	if output, err := pvm("--cpu-profile", "p.psa", "p.psa"); err == nil || !strings.Contains(output, "is not a profile") {
		t.Errorf("a source was taken for the profile: %v\n%s", err, output)
	}
	ticks := map[string]int64{}
	for _, flag := range []string{"--no-jit", "--stats=stats"} {
		summary, err := pvm(flag, "--cpu-profile", "cpu.pprof", "p.psa")
		if err != nil || !strings.Contains(summary, "p.psa:6  let c =") {
			t.Fatalf("%v:\n%s", err, summary)
		}
		data, err := os.ReadFile(filepath.Join(dir, "cpu.pprof"))
		must(t, err)
		p, err := profile.ParseData(data)
		must(t, err)
		inWork := map[int64]int64{}
		for _, s := range p.Sample {
			line := s.Location[0].Line[0]
			if ticks[line.Function.Name] += s.Value[0]; line.Function.Name == "work" && s.Location[1].Line[0].Line == 10 {
				inWork[line.Line] += s.Value[0]
			}
		}
		if inWork[6] <= inWork[5]+inWork[7] {
			t.Errorf("with %s the lines of work have the samples %v", flag, inWork)
		}
	}
	for _, own := range []string{"(faults)", "(commits)", "(collection)"} {
		if ticks[own] == 0 {
			t.Errorf("%s has no samples: %v", own, ticks)
		}
	}
}

// A busy machine makes some ticks costly, so the best of several runs counts.
func TestSleepingCostsNothing(t *testing.T) {
	clitest.DependOnCommands(t)
	path, least := filepath.Join(t.TempDir(), "cpu.pprof"), time.Hour
	for try := 0; try < 10 && least > 10*time.Microsecond; try++ {
		must(t, exec.Command("pvm", "--no-store", "--cpu-profile", path, "-e", "sleep( 0.5 )").Run())
		data, err := os.ReadFile(path)
		must(t, err)
		p, err := profile.ParseData(data)
		must(t, err)
		var ticks, used int64
		for _, s := range p.Sample {
			ticks, used = ticks+s.Value[0], used+s.Value[1]
		}
		least = min(least, time.Duration(used/max(ticks, 1)))
	}
	if least > 10*time.Microsecond {
		t.Errorf("each tick of a sleep is charged %v", least)
	}
}

func TestSamplingChangesNoResult(t *testing.T) {
	for seed := range soak.Pick(8, 40) {
		text := progen.Program(uint64(seed))
		want := enginetest.Run(engine.Config{JIT: engine.JITOff}, text)
		program, err := engine.Compile("test.psa", []byte(text), engine.CompilerOptions(false, false, nil))
		must(t, err)
		samples := 0
		got := enginetest.With(engine.Config{JIT: enginetest.JIT(seed)}, func(e *engine.Engine) error {
			request := e.Machine.SampleWith(func(calls iter.Seq2[*bytecode.Proc, bytecode.Line]) {
				for range calls {
					samples++
				}
			})
			ctx, stop := context.WithCancel(t.Context())
			defer stop()
			request()
			go func() {
				for ; ctx.Err() == nil; time.Sleep(time.Microsecond) {
					request()
				}
			}()
			return e.Run(t.Context(), "test.psa", program)
		})
		if got.Output != want.Output || got.Err != want.Err || samples == 0 {
			t.Errorf("seed %d, after %d samples: %v\n%s", seed, samples, got.Err, cmp.Diff(want.Output, got.Output))
		}
	}
}
