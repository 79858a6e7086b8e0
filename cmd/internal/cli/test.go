package cli

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/pvm/pvm/compiler"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/vm"
)

// testFlags are the flags of pvm test.
type testFlags struct {
	machine runFlags
	pattern string
	timeout time.Duration
	report  testReport
}

func testCommand() *cobra.Command {
	f := testFlags{machine: runFlags{noStore: true}}
	command := &cobra.Command{
		Use:   "test [flags] [PATH...]",
		Short: "Run the test blocks of sources, each in a new store that is not kept",
		RunE:  action(f.run),
	}
	flags := command.Flags()
	flags.StringVar(&f.pattern, "run", "", "run only the tests whose names match `REGEXP`")
	flags.BoolVar(&f.report.json, "json", false, "report each test as a line of JSON")
	flags.BoolVarP(&f.report.verbose, "verbose", "v", false, "list the tests that pass too, with their output")
	flags.DurationVar(&f.timeout, "timeout", time.Minute, "fail a test that takes more than `DURATION`; 0 for no limit")
	flags.BoolVar(&f.machine.noJIT, "no-jit", false, "interpret all code, and compile none to the processor's own")
	return command
}

func (f *testFlags) run(paths []string) error {
	wanted, err := regexp.Compile(f.pattern)
	if err != nil {
		return usageError{fmt.Errorf("--run: %w", err)}
	}
	if paths, err = sourcesIn(paths); err != nil {
		return err
	}
	ctx, release := expendable(nil)
	defer release()
	finder := newTestFinder(paths)
	for _, path := range paths {
		path, tests, err := finder.find(path)
		if err != nil {
			f.report.add(testResult{File: path, Outcome: broken, Error: err.Error()})
		}
		for _, t := range tests {
			if wanted.MatchString(t.Name) {
				f.report.add(f.runTest(ctx, path, t))
			}
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
		}
	}
	return f.report.end()
}

func (f *testFlags) runTest(ctx context.Context, path string, t compiler.Test) testResult {
	if f.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, f.timeout, fmt.Errorf("the test has not ended within the --timeout of %v", f.timeout))
		defer cancel()
	}
	var output capture
	started := time.Now()
	err := f.machine.withEngine([]string{path}, func(e *engine.Engine) error { return e.Run(ctx, path, t.Program()) }, func(c *engine.Config) {
		c.Stdin, c.Stdout, c.Stderr, c.Unbuffered, c.Last = strings.NewReader(""), &output, &output, true, false
	})
	r := testResult{File: t.File, Line: t.Line, Name: t.Name, Outcome: passed, Seconds: time.Since(started).Round(time.Microsecond).Seconds(), Output: output.String()}
	if status, exited := errors.AsType[vm.Exit](err); exited && status == 0 {
		err = errors.New("it was ended early, by abort or by exit( 0 )") // which the machine does not tell apart
	} else if exited {
		err = fmt.Errorf("it called exit with the status %d before its end", status)
	}
	if err != nil {
		r.Outcome, r.Error = failed, err.Error()
	}
	return r
}

// A capture keeps the end of a test's output.
type capture struct {
	mu   sync.Mutex
	text []byte
	cut  bool
}

const mostCaptured = 64 << 10

func (c *capture) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.text = append(c.text, p...); len(c.text) > mostCaptured {
		c.text, c.cut = c.text[len(c.text)-mostCaptured:], true
	}
	return len(p), nil
}

func (c *capture) String() string {
	if c.cut {
		return "..." + string(c.text)
	}
	return string(c.text)
}
