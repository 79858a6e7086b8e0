package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pvm/pvm/checkpoint"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/mend"
	"github.com/pvm/pvm/internal/printable"
)

type resumeFlags struct {
	*runFlags
	folder, with string
}

func resumeCommand(flags *runFlags) *cobra.Command {
	f := resumeFlags{runFlags: flags}
	command := &cobra.Command{
		Use: "resume [flags] NAME", Short: "Go on with a saved run or a job", Args: cobra.ExactArgs(1),
		RunE: action(func(args []string) error { return f.resume(args[0]) }),
	}
	flags.addMachineFlags(command)
	command.Flags().StringVar(&f.folder, "folder", "", "from now on, take relative file names from `DIR`, and not from where the run was started")
	command.Flags().StringVar(&f.with, "with", "", "first give its procedures the text that they have in `FILE`")
	return command
}

func (f *resumeFlags) resume(name string) error {
	if err := f.fixPaths(); err != nil {
		return err
	}
	isRun, source := false, ""
	err := f.briefly(func(_ context.Context, e *engine.Engine) error {
		if isRun = e.IsRun(name); !isRun {
			e.RequireIdle(name)
			source = e.SourceOfJob(name)
		}
		return nil
	})
	var sources engine.Sources
	if err == nil && f.with != "" {
		sources, err = f.mend(name, isRun)
	}
	switch {
	case err != nil:
		return err
	case isRun:
		return f.resumeRun(name, sources)
	case f.with == "":
		f.warnIfChanged(name, source)
	}
	return f.resumeJob(name)
}

// briefly is withEngine for a step before the real run, which leaves no counters or profile.
func (f *runFlags) briefly(use func(context.Context, *engine.Engine) error) error {
	quiet := *f
	quiet.stats, quiet.profile, quiet.cpuProfile = "", "", ""
	return quiet.withEngine(nil, func(e *engine.Engine) (err error) {
		defer fault.Catch(&err)
		ctx, release := interruptible(nil)
		defer release()
		return use(ctx, e)
	}, func(c *engine.Config) { c.Last = false })
}

func (f *resumeFlags) mend(name string, isRun bool) (engine.Sources, error) {
	_, program, err := compileFile(f.with, false)
	if err != nil {
		return nil, err
	}
	var report mend.Report
	err = f.briefly(func(ctx context.Context, e *engine.Engine) (err error) {
		o := engine.Mending{Program: program, MigrationOptions: checkpoint.MigrationOptions{Password: askPassword}}
		if isRun {
			report, err = e.MendRun(ctx, name, o)
		} else {
			report, err = e.MendJob(ctx, name, o)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if m := report.Moved; m.From != "" && filepath.Base(m.From) != filepath.Base(m.To) {
		tell(m.To + " is taken to be the new text of " + m.From)
	}
	for _, line := range describeMending(report, "has") {
		tell(line)
	}
	return engine.SourcesOf(program), nil
}

func tell(text string) { fmt.Fprintln(os.Stderr, "pvm:", printable.Text(text)) }

func (f *resumeFlags) resumeRun(name string, sources engine.Sources) error {
	return f.durably(nil, func(ctx context.Context, e *engine.Engine) error {
		e.Config.Enter = func(saved string) (string, error) { return enterFolder(saved, f.folder) }
		e.Config.Mended, e.Config.Outdated = sources, func(path string) { warnOfChange(path, "run") }
		return e.Resume(ctx, name, f.every)
	})
}

func warnOfChange(path, kind string) {
	tell(fmt.Sprintf("warning: %s has changed, but the %s goes on with its old text; pvm resume --with FILE would give it the new", path, kind))
}

// warnIfChanged tries mending a job from its own source. A job keeps no more of that than it needs.
func (f *resumeFlags) warnIfChanged(name, source string) {
	if info, err := os.Stat(source); err != nil || !info.Mode().IsRegular() {
		return
	}
	var report mend.Report
	text, err := engine.ReadFile(source)
	if err == nil {
		err = f.briefly(func(ctx context.Context, e *engine.Engine) error {
			program, err := engine.Compile(source, text, engine.CompilerOptions(false, true, nil))
			if err == nil {
				report, err = e.MendJob(ctx, name, engine.Mending{Program: program, MigrationOptions: checkpoint.MigrationOptions{DryRun: true}})
			}
			return err
		})
	}
	if err != nil || len(report.Changed)+len(report.Kept) > 0 {
		warnOfChange(source, "job")
	}
}

func (f *resumeFlags) resumeJob(name string) error {
	if f.folder != "" {
		if _, err := enterFolder("", f.folder); err != nil {
			return err
		}
	}
	if f.every != 0 {
		return usageError{errors.New("--checkpoint-every is for a durable run; a job is saved whenever it waits or commits")}
	}
	return f.asWorker(func(ctx context.Context, e *engine.Engine) error {
		left, err := e.ResumeJob(ctx, name)
		if left != nil {
			tell(strings.TrimSpace(fmt.Sprintf("the job %q is %s %s", name, left.State, waitOf(*left))) + "; pvm work will go on with it")
		}
		return err
	})
}
