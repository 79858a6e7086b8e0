package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"github.com/pvm/pvm/cmd/internal/inspect"
	"github.com/pvm/pvm/internal/printable"
)

// exportFlags are the flags of pvm store export.
type exportFlags struct {
	*storeFlags
	format string
	where  []string
	depth  int
}

func (f *exportFlags) addTo(command *cobra.Command) {
	f.addAt(command)
	flags := command.Flags()
	flags.Lookup("json").Usage = "the same as --format jsonl"
	flags.StringVar(&f.format, "format", "csv", "write `FORM`: csv, jsonl for JSON Lines, or json for one array")
	flags.StringArrayVar(&f.where, "where", nil, "take only the rows that pass a `TEST`: FIELD=VALUE, or FIELD~TEXT for those that contain it; may be repeated")
	flags.IntVar(&f.depth, "depth", inspect.DefaultDepth, "open the objects within a cell to `N` levels")
	command.MarkFlagsMutuallyExclusive("json", "format")
}

func (f *exportFlags) export(args []string) error {
	o := inspect.Export{Format: inspect.Format(f.format), Depth: f.depth}
	if f.json {
		o.Format = inspect.JSONLines
	}
	switch {
	case o.Format != inspect.CSV && o.Format != inspect.JSONLines && o.Format != inspect.JSON:
		return usageError{errors.New("--format must be csv, jsonl or json")}
	case f.depth < 0 || f.depth > inspect.MaxDepth:
		return usageError{fmt.Errorf("--depth must be from 0 to %d", inspect.MaxDepth)}
	}
	for _, test := range f.where {
		sign := strings.IndexAny(test, "=~")
		if sign <= 0 {
			return usageError{errors.New("--where takes FIELD=VALUE or FIELD~TEXT")}
		}
		o.Filters = append(o.Filters, inspect.Filter{Column: test[:sign], Value: test[sign+1:], Contains: test[sign] == '~'})
	}
	var out io.Writer = os.Stdout
	if isTerminal(os.Stdout) {
		screen := &screenWriter{}
		defer screen.flush()
		out = screen
	}
	return f.atPath(args[0], func(v *inspect.Viewer, path inspect.Path) {
		unopened := v.Export(out, v.Resolve(path), o)
		if n := unopened.TooDeep; n > 0 {
			fmt.Fprintf(os.Stderr, "pvm: only a key is given for %s deeper than --depth %d\n", english.Plural(n, "object", ""), f.depth)
		}
		if n := unopened.Shared; n > 0 {
			fmt.Fprintf(os.Stderr, "pvm: only a key is given for %s that several pointers lead to\n", english.Plural(n, "object", ""))
		}
	})
}

// A screenWriter passes whole lines to standard output, made safe to print.
type screenWriter struct{ pending []byte }

func (s *screenWriter) Write(p []byte) (int, error) {
	end := strings.LastIndexByte(string(p), '\n') + 1
	if end > 0 {
		s.pending = append(s.pending, p[:end]...)
		s.flush()
	}
	s.pending = append(s.pending, p[end:]...)
	return len(p), nil
}

func (s *screenWriter) flush() {
	os.Stdout.WriteString(printable.Text(string(s.pending)))
	s.pending = s.pending[:0]
}
