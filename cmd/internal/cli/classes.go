package cli

import (
	"fmt"
	"text/tabwriter"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/printable"
)

func (f *storeFlags) classes([]string) error {
	return f.withStore(func(store storegc.Store) error {
		return engine.Inspect(store, func(in *engine.Inspector) error {
			classes := in.Classes(store)
			return report(f, classes, func(w *tabwriter.Writer) {
				fmt.Fprintln(w, "CLASS\tOBJECTS\tBYTES\tDESCRIPTION")
				for _, c := range classes {
					fmt.Fprintf(w, "%s\t%d\t%d\t%s\n", printable.Cell(c.Name), c.Count, c.Bytes, printable.Cell(c.Description))
				}
			})
		})
	})
}
