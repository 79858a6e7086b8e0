package cli

import (
	"fmt"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/engine"
)

func (f *storeFlags) classes([]string) error {
	return f.withStore(func(store storegc.Store) error {
		return engine.Inspect(store, func(in *engine.Inspector) error {
			classes := in.Classes(store)
			return report(f, classes, func(w *tabwriter.Writer) {
				fmt.Fprintln(w, "CLASS\tOBJECTS\tBYTES\tDESCRIPTION")
				for _, c := range classes {
					fmt.Fprintf(w, "%s\t%d\t%d\t%s\n", printable(c.Name), c.Count, c.Bytes, printable(c.Description))
				}
			})
		})
	})
}

// printable quotes stored text if it holds anything that a terminal might obey.
func printable(text string) string {
	if strings.ContainsFunc(text, unicode.IsControl) {
		return show.Quote(text)
	}
	return text
}
