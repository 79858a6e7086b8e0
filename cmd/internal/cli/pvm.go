package cli

import (
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pvm/pvm/internal/engine"
)

// PVM is the command pvm. It returns the exit status.
func PVM() int {
	// Go's collector knows nothing of a container, and would let garbage fill it.
	debug.SetMemoryLimit(min(debug.SetMemoryLimit(-1), engine.GoMemory()))
	var flags runFlags
	var interactive replFlags
	root := &cobra.Command{
		Use:   "pvm [flags] [FILE [ARG...]]",
		Short: "Run persistent PS-algol programs",
		Long: "pvm runs PS-algol programs, whose data lives on in a store.\n" +
			"With a FILE it is pvm run; with neither a FILE nor -e it starts the REPL.",
		Args:                       cobra.ArbitraryArgs,
		SuggestionsMinimumDistance: 2,
		ValidArgsFunction:          cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault), // files too
	}
	root.RunE = action(func(args []string) error {
		if len(args) == 0 && !root.Flags().Changed("eval") {
			return interactive.start(root, &flags, nil)
		}
		if err := interactive.refuse(root); err != nil {
			return err
		}
		return flags.run(root, args)
	})
	flags.addTo(root)
	interactive.addTo(root)

	// Starting a program should not wait for the other commands to be described.
	first := append(os.Args[1:], "")[0]
	root.CompletionOptions.DisableDefaultCmd = first == "-e" || first == "run" || strings.ContainsAny(first, "./")
	if root.CompletionOptions.DisableDefaultCmd && first != "run" {
		return execute(root)
	}
	run := &cobra.Command{
		Use:   "run [flags] FILE [ARG...]",
		Short: "Run a source file or a compiled one; - is standard input",
	}
	run.RunE = action(func(args []string) error { return flags.run(run, args) })
	flags.addTo(run)
	if root.AddCommand(run); first == "run" {
		return execute(root)
	}

	root.Version = fmt.Sprintf("%s %s/%s", version(), runtime.GOOS, runtime.GOARCH)
	root.AddCommand(migrateCommand(&flags), storeCommand(slices.Contains(os.Args, "store")), browseCommand(), &cobra.Command{
		Use:   "version",
		Short: "Print the version",
		Args:  cobra.NoArgs,
		Run: func(*cobra.Command, []string) {
			fmt.Println("pvm", root.Version)
		},
	})
	root.AddCommand(runCommands(&flags)...)
	for _, tool := range []*cobra.Command{workCommand(&flags), testCommand(), formatCommand(), lspCommand(), replCommand(&flags)} {
		// The first release took these words for the names of programs.
		if info, err := os.Stat(tool.Name()); err != nil || !info.Mode().IsRegular() || !slices.Contains(os.Args[1:], tool.Name()) {
			root.AddCommand(tool)
		}
	}
	return execute(root)
}
