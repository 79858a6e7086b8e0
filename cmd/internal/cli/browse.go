package cli

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/pvm/pvm/cmd/internal/browse"
	"github.com/pvm/pvm/gc/storegc"
)

func browseCommand() *cobra.Command {
	var f storeFlags
	var listen string
	command := &cobra.Command{
		Use:   "browse",
		Short: "Serve read-only web pages about the store, to this machine",
		Args:  cobra.NoArgs,
		RunE:  action(func([]string) error { return f.browse(listen) }),
	}
	f.store.addTo(command)
	f.addAt(command)
	command.Flags().StringVar(&listen, "listen", "127.0.0.1:0", "the loopback `ADDRESS`; port 0 is any free one")
	return command
}

func (f *storeFlags) browse(listen string) error {
	address, err := browse.ParseAddress(listen)
	if err != nil {
		return usageError{fmt.Errorf("--listen: %w", err)}
	}
	if err := f.withStore(func(storegc.Store) error { return nil }); err != nil {
		return err
	}
	server, err := browse.Listen(address, f.store.location(), f.at)
	if err != nil {
		return err
	}
	ctx, stop := interruptible(nil)
	defer stop()
	fmt.Println(server.URL())
	fmt.Fprintln(os.Stderr, "Open that in a browser. Ctrl-C stops the server.")
	return server.Serve(ctx)
}
