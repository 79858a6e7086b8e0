package clitest

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// Ample is the life of a process that is meant to finish.
const Ample = 5 * time.Minute

// Run runs pvm on a store, and kills it if it outlives its time. It returns
// the complete lines of its output, and fails the test if pvm fails by itself.
func Run(t *testing.T, store string, life time.Duration, args ...string) string {
	ctx, cancel := context.WithTimeout(t.Context(), life)
	defer cancel()
	process := exec.CommandContext(ctx, "pvm", args...)
	process.Env = append(os.Environ(), "PVM_STORE="+store)
	var complaints strings.Builder
	process.Stderr = &complaints
	output, err := process.Output()
	if err != nil && (process.ProcessState != nil && process.ProcessState.ExitCode() > 0 || life == Ample) {
		t.Errorf("pvm %s: %v\n%s%s", strings.Join(args, " "), err, output, &complaints)
	}
	return string(output[:strings.LastIndexByte(string(output), '\n')+1])
}

// In returns a command that runs pvm in a folder, and keeps its store and its history there.
func In(dir string, args ...string) *exec.Cmd {
	command := exec.Command("pvm", args...)
	command.Dir = dir
	command.Env = append(os.Environ(), "XDG_STATE_HOME="+filepath.Join(dir, "state"), "TERM=xterm", "NO_COLOR=1", "PVM_STORE=")
	return command
}
