// Package command runs another program, and gathers what it writes.
package command

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"github.com/dustin/go-humanize"
)

// LargestOutput is the most of each stream, unless the heap is smaller.
const LargestOutput = 256 << 20

// A Command is a program to run. No shell sees its arguments.
type Command struct {
	Arguments, Environment []string
	Input                  string
	Timeout                time.Duration // 0 for none
	Largest                int64
}

// An Outcome is what a command did. If a signal ended it, the status is 128 more than its number.
type Outcome struct {
	Status         int
	Stdout, Stderr string
}

// lingering is how long the children of a command that has ended may keep its output open.
const lingering = time.Second

// Run runs the command. It is killed if the context ends, or if it passes a limit.
func (c *Command) Run(ctx context.Context) (Outcome, error) {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	if c.Timeout > 0 {
		defer time.AfterFunc(c.Timeout, func() { stop(fmt.Errorf("it had not ended after %v, and has been killed", c.Timeout)) }).Stop()
	}
	process := exec.CommandContext(ctx, c.Arguments[0], c.Arguments[1:]...)
	stdout, stderr := &output{largest: c.Largest, stop: stop}, &output{largest: c.Largest, stop: stop}
	process.Env, process.Stdout, process.Stderr, process.WaitDelay = append([]string{}, c.Environment...), stdout, stderr, lingering
	if c.Input != "" {
		process.Stdin = strings.NewReader(c.Input)
	}
	// In a group of its own, its children can be killed with it. Ctrl-C then reaches only pvm, which
	// can let a request that is waiting for the command finish.
	process.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	process.Cancel = func() error { return syscall.Kill(-process.Process.Pid, syscall.SIGKILL) }
	err := process.Run()
	if ctx.Err() != nil {
		return Outcome{}, context.Cause(ctx)
	} else if process.ProcessState == nil {
		if unfound, ok := errors.AsType[*exec.Error](err); ok {
			err = unfound.Err
		}
		return Outcome{}, err
	}
	status := process.ProcessState.ExitCode()
	if wait := process.ProcessState.Sys().(syscall.WaitStatus); wait.Signaled() {
		status = 128 + int(wait.Signal())
	}
	return Outcome{status, stdout.text.String(), stderr.text.String()}, nil
}

type output struct {
	text    strings.Builder
	largest int64
	stop    context.CancelCauseFunc
}

func (o *output) Write(p []byte) (int, error) {
	if int64(o.text.Len()+len(p)) > o.largest {
		err := fmt.Errorf("it wrote more than %s, and has been killed", humanize.IBytes(uint64(o.largest)))
		o.stop(err)
		return 0, err
	}
	return o.text.Write(p)
}
