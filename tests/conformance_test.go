package tests

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/vm"
)

func TestConformance(t *testing.T) {
	t.Parallel()
	modes := []struct {
		name     string
		config   engine.Config
		compiled bool
	}{
		{name: "plain"},
		{name: "interpreted", config: engine.Config{JIT: engine.JITOff}},
		{name: "native", config: engine.Config{JIT: engine.JITAtOnce}},
		{name: "native under stress", config: engine.Config{JIT: engine.JITAtOnce, Stress: true}},
		{name: "compiled", compiled: true},
		{name: "stress", config: engine.Config{Stress: true}},
		{name: "unfused", config: engine.Config{Unfused: true, Stress: true}},
	}
	for _, path := range append(clitest.Glob(t, "conformance/run/*.S"), clitest.Glob(t, "conformance/fault/*.S")...) {
		base := strings.TrimSuffix(path, ".S")
		for _, mode := range modes {
			t.Run(filepath.Base(base)+"/"+mode.name, func(t *testing.T) {
				text := clitest.Read(t, path)
				if mode.compiled {
					program, err := engine.Compile(path, text, engine.CompilerOptions(false, false, nil))
					if err != nil {
						t.Fatal(err)
					}
					text = bytecode.MarshalFile(program)
				}
				input, _ := os.ReadFile(base + ".stdin") // most have none
				mode.config.Stdin = bytes.NewReader(input)
				got := enginetest.RunFile(t.Context(), mode.config, path, text)
				if diff := cmp.Diff(string(clitest.Read(t, base+".out")), got.Output); diff != "" {
					t.Errorf("output (-want +got):\n%s", diff)
				}
				_, faulted := errors.AsType[*vm.Error](got.Err)
				if faulted != strings.Contains(path, "fault/") || !faulted && got.Err != nil && got.Err != vm.Exit(0) {
					t.Errorf("the run ended with: %v", got.Err)
				}
			})
		}
	}
}

func TestRejected(t *testing.T) {
	for _, path := range clitest.Glob(t, "conformance/reject/*.S") {
		line := bytes.TrimSpace(clitest.Read(t, strings.TrimSuffix(path, ".S")+".line"))
		_, err := engine.Compile(path, clitest.Read(t, path), engine.CompilerOptions(false, false, nil))
		if want := fmt.Sprintf("%s:%s:", path, line); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("want an error at %s, got: %v", want, err)
		}
	}
}
