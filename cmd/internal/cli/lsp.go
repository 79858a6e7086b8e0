package cli

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/pvm/pvm/cmd/internal/lsp"
)

func lspCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "lsp",
		Short: "Serve an editor, by the Language Server Protocol on standard input and output",
		Args:  cobra.NoArgs,
		RunE:  action(func([]string) error { return lsp.Serve(context.Background(), os.Stdin, os.Stdout, version()) }),
	}
	command.Flags().Bool("stdio", true, "has no effect, but some editors give it")
	return command
}
