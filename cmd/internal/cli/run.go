package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime/debug"
	"time"

	"github.com/chzyer/readline"
	"github.com/spf13/cobra"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stdlib"
	"github.com/pvm/pvm/vm"
)

// runFlags are the flags of the commands that run code.
type runFlags struct {
	store            storeFlag
	heap, maxSize    sizeFlag
	eval, stats      string
	cpuProfile       string
	at, durable      string
	profile          profileFlag
	wait, every      time.Duration
	classic, noStore bool
	stress           bool
	jit, noJIT       bool
}

func (f *runFlags) addTo(command *cobra.Command) {
	f.addMachineFlags(command)
	f.addSourceFlags(command)
	flags := command.Flags()
	flags.StringVarP(&f.eval, "eval", "e", "", "run `TEXT` as the program")
	flags.StringVar(&f.durable, "durable", "", "save the run under `NAME` at each commit, for pvm resume")
	command.MarkFlagsMutuallyExclusive("no-store", "durable")
}

// addSourceFlags adds those of the commands that start a program, or the REPL.
func (f *runFlags) addSourceFlags(command *cobra.Command) {
	flags := command.Flags()
	flags.SetInterspersed(false) // what follows FILE belongs to the program
	flags.BoolVar(&f.classic, "classic", false, "take the source as classic S-algol")
	flags.StringVar(&f.at, "at", "", "read the store as it was in the snapshot `NAME`, and change nothing")
	flags.BoolVar(&f.noStore, "no-store", false, "run on an empty store that is not kept")
	command.MarkFlagsMutuallyExclusive("no-store", "store")
	command.MarkFlagsMutuallyExclusive("no-store", "at")
}

// addMachineFlags adds the flags that do not concern a program's source.
func (f *runFlags) addMachineFlags(command *cobra.Command) {
	f.addEngineFlags(command)
	command.Flags().DurationVar(&f.every, "checkpoint-every", 0, "save a durable run every `DURATION`, as in 10s")
}

// addEngineFlags adds those of them that do not concern durable runs.
func (f *runFlags) addEngineFlags(command *cobra.Command) {
	f.store.addTo(command)
	flags := command.Flags()
	flags.Var(&f.heap, "heap", "the most memory for objects (default half of the machine's, up to 2GiB, and less in a container or under ulimit -v)")
	flags.Var(&f.maxSize, "max-size", "the size past which the store may not grow")
	flags.DurationVar(&f.wait, "wait", 0, "wait up to `DURATION`, as in 30s, for a database that another process is writing, a lock or a barrier")
	flags.StringVar(&f.stats, "stats", "", "write counters to `FILE`, as JSON, at exit")
	f.profile.addTo(command)
	flags.StringVar(&f.cpuProfile, "cpu-profile", "", "write where the time goes to `FILE`, for go tool pprof, and print the top ten lines")
	flags.BoolVar(&f.noJIT, "no-jit", false, "interpret all code, and compile none to the processor's own")
	flags.BoolVar(&f.jit, "jit", false, "compile hot code to the processor's own (the default on Linux)")
	flags.BoolVar(&f.stress, "stress", false, "collect at every allocation, to test the machine")
}

func (f *runFlags) run(command *cobra.Command, args []string) error {
	name, text := "-e", []byte(f.eval)
	if !command.Flags().Changed("eval") {
		if len(args) == 0 {
			return usageError{errors.New("name a FILE to run")}
		}
		var err error
		if name, text, err = readProgram(args[0]); err != nil {
			if near := commandMeant(command, args[0]); near != "" && errors.Is(err, fs.ErrNotExist) {
				err = fmt.Errorf("%w; did you mean the command %q?", err, near)
			}
			return usageError{err}
		}
		args = args[1:]
	}
	program, err := compile(name, text, f.classic)
	if err != nil {
		return err
	}
	args = append([]string{name}, args...)
	if command.Flags().Changed("durable") {
		return f.durably(args, func(ctx context.Context, e *engine.Engine) error {
			defer noteStrayFlag(command, e, args[1:])
			return e.RunDurably(ctx, f.durable, f.every, name, program)
		})
	} else if f.every != 0 {
		return usageError{errors.New("--checkpoint-every needs --durable")}
	}
	return f.withEngine(args, func(e *engine.Engine) error {
		ctx, stop := expendable(e.Library.Drain)
		defer stop()
		defer noteStrayFlag(command, e, args[1:])
		return e.Run(ctx, name, program)
	})
}

// compile is engine.Compile for a command. Nearly all that the compiler allocates
// stays live, so for a large source Go's collector is told to run less often.
func compile(name string, text []byte, classic bool) (*bytecode.Proc, error) {
	if 64<<10 < len(text) && len(text) < 8<<20 {
		defer debug.SetGCPercent(debug.SetGCPercent(800))
	}
	return engine.Compile(name, text, engine.CompilerOptions(classic, true, os.Stderr))
}

// compileFile compiles what readProgram reads. A file that cannot be read is a mistake of usage.
func compileFile(path string, classic bool) (name string, program *bytecode.Proc, err error) {
	name, text, err := readProgram(path)
	if err != nil {
		return name, nil, usageError{err}
	}
	program, err = compile(name, text, classic)
	return name, program, err
}

// readProgram reads a file, or standard input for "-".
func readProgram(path string) (name string, text []byte, err error) {
	if path == "-" {
		text, err = engine.Read(os.Stdin)
		return "<stdin>", text, err
	}
	text, err = engine.ReadFile(path)
	return path, text, err
}

func isTerminal(file *os.File) bool { return readline.IsTerminal(int(file.Fd())) }

// withEngine makes an engine for a program with a name and arguments, and does
// all that is due when use has finished with it.
func (f *runFlags) withEngine(program []string, use func(*engine.Engine) error, adjust ...func(*engine.Config)) error {
	if f.heap != 0 && (f.heap < engine.MinHeap || f.heap > engine.MaxHeap) {
		return usageError{errors.New("--heap must be from 1MB to 4TB")}
	}
	if err := cmp.Or(checkWritable("--stats", f.stats), checkWritable("--cpu-profile", f.cpuProfile), checkStatsFile(f.stats), checkProfileFile(f.cpuProfile)); err != nil {
		return err
	}
	if f.at != "" {
		// Or a wrong name would look like a store with no databases.
		store, err := f.store.location().Open(pstore.Options{At: f.at})
		if err != nil {
			return err
		}
		store.Close()
	}
	config := engine.Config{
		Store: string(f.store.location()), Heap: int64(f.heap), MaxSize: int64(f.maxSize), Wait: f.wait, At: f.at, Stress: f.stress, Last: true,
		JIT: engine.Choose(f.jit, f.noJIT),
		Host: stdlib.Host{
			Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr, Unbuffered: isTerminal(os.Stdout),
			Options: append([]string{"pvm"}, program...), Environment: environment(), Files: true, Commands: true, Network: true,
		},
	}
	for _, change := range adjust {
		change(&config)
	}
	if err := f.profile.start(&config); err != nil {
		return err
	}
	if f.noStore {
		scratch, err := pstore.OpenScratch("")
		if err != nil {
			return err
		}
		config.Store, config.Opened = "", scratch
	}
	e, err := engine.New(config)
	if err != nil {
		return err
	}
	finishProfile := startCPUProfile(f.cpuProfile, e)
	err = use(e)
	if _, exited := errors.AsType[vm.Exit](err); (err == nil || exited) && e.Transaction.Changed() && !f.noStore {
		fmt.Fprintln(os.Stderr, "pvm: the program ended with uncommitted changes, which are lost; call commit() to keep them")
	}
	if after := errors.Join(finishProfile(), e.Close(), writeStats(f.stats, e), f.profile.save(config.Profile)); after != nil && (err == nil || err == vm.Exit(statusOK)) {
		return after
	}
	return err
}
