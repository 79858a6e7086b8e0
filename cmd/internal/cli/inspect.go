package cli

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"strconv"
	"text/tabwriter"

	"github.com/pvm/pvm/cmd/internal/terminal"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/printable"
)

func (f *storeFlags) list(args []string) error {
	return f.withInspector(func(in *engine.Inspector) error {
		if len(args) == 1 {
			return f.listEntries(in, args[0])
		}
		databases := in.Databases()
		return report(f, databases, func(w *tabwriter.Writer) {
			fmt.Fprintln(w, "DATABASE\tENTRIES")
			for _, db := range databases {
				entries := "(has a password)"
				if db.Entries != nil {
					entries = strconv.FormatInt(*db.Entries, 10)
				}
				fmt.Fprintf(w, "%s\t%s\n", plainName(db.Name), entries)
			}
		})
	})
}

// plainName quotes a name unless it is plain, since stored text may hold
// anything, a terminal's commands included.
func plainName(name string) string {
	if types.IsName(name) {
		return name
	}
	return show.Quote(name)
}

// listEntries writes as it reads, since a table may be larger than memory.
func (f *storeFlags) listEntries(in *engine.Inspector, database string) error {
	root, err := in.Open(database, askPassword)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(os.Stdout)
	array := jsonArray{out: out}
	for entry := range in.Entries(root) {
		if f.json {
			text, _ := json.Marshal(entry) // it holds only strings and ints
			array.add(string(printable.JSON(text)))
		} else {
			fmt.Fprintf(out, "%s\t%s\n", entry.Literal(), printable.Cell(entry.Class))
		}
	}
	if f.json {
		array.end()
	}
	return out.Flush()
}

// askPassword gets a database's password from $PVM_PASSWORD or the terminal.
func askPassword(database string) (string, error) {
	if password, ok := os.LookupEnv("PVM_PASSWORD"); ok {
		return password, nil
	}
	if !isTerminal(os.Stdin) {
		return "", fmt.Errorf("database %s has a password; put it in PVM_PASSWORD", plainName(database))
	}
	return terminal.ReadPassword(os.Stdin, os.Stderr, "Password of "+plainName(database)+": ")
}
