package cli

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pvm/pvm/internal/engine"
)

// explainCounts makes a command, and those under it, name the argument that is
// missing or unwanted, where cobra would only count them.
func explainCounts(command *cobra.Command) {
	for _, sub := range command.Commands() {
		explainCounts(sub)
	}
	accepts := command.Args
	if accepts == nil || command.HasSubCommands() {
		return
	}
	command.Args = func(command *cobra.Command, args []string) error {
		if accepts(command, args) == nil {
			return nil
		}
		for n := len(args) - 1; n >= 0; n-- {
			if accepts(command, args[:n]) == nil {
				return fmt.Errorf("%q is one argument too many; usage: %s", args[n], command.UseLine())
			}
		}
		return fmt.Errorf("an argument is missing; usage: %s", command.UseLine())
	}
}

// noteStrayFlag warns if a flag of pvm's was passed to a program that took no notice.
func noteStrayFlag(command *cobra.Command, e *engine.Engine, args []string) {
	if e.Library.ArgumentsRead {
		return
	}
	for _, arg := range args {
		flag, _, _ := strings.Cut(arg, "=")
		if name, ok := strings.CutPrefix(flag, "--"); ok && command.Flags().Lookup(name) != nil {
			e.Library.Flush() // Close reports its errors
			fmt.Fprintf(os.Stderr, "pvm: %s had no effect: what follows FILE goes to the program, so put it before\n", flag)
			return
		}
	}
}

// commandMeant returns the command that a word, which names no file, was
// probably meant for, or "".
func commandMeant(root *cobra.Command, word string) string {
	for _, group := range root.Commands() {
		if group.Name() == "store" && slices.ContainsFunc(storeCommand(true).Commands(), func(c *cobra.Command) bool { return c.Name() == word }) {
			return "store " + word
		}
	}
	for _, name := range root.SuggestionsFor(word) {
		// Any short word is within two edits of a short name.
		if len(word) > 2 && len(name) > 2 || strings.HasPrefix(name, word) {
			return name
		}
	}
	return ""
}
