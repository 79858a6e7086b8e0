package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"text/tabwriter"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/pstore"
)

func (f *storeFlags) mirror(args []string) error {
	if f.remove != (len(args) == 0) {
		return usageError{errors.New("give either the PATH of a new mirror, or --remove")}
	} else if f.remove {
		return f.unmirror()
	} else if err := engine.Location(args[0]).RequireFile("a mirror"); err != nil {
		return err
	}
	return f.withFile("a mirror", func(file *pstore.File) error {
		if err := file.Mirror(args[0]); err != nil {
			return err
		}
		return report(f, map[string]string{"mirror": args[0]}, func(w *tabwriter.Writer) {
			fmt.Fprintf(w, "%s is a mirror of %s, and every commit now goes to both\n", args[0], f.store.location())
		})
	})
}

func (f *storeFlags) unmirror() error {
	store := f.store.location()
	if err := store.RequireFile("a mirror"); err != nil {
		return err
	}
	other, err := pstore.Unmirror(string(store), pstore.Options{})
	if errors.Is(err, fs.ErrNotExist) {
		return noStoreError{store}
	} else if err != nil {
		return err
	}
	return report(f, map[string]string{"removed": other}, func(w *tabwriter.Writer) {
		fmt.Fprintf(w, "%s no longer has a mirror; any file at %s has been left there\n", store, other)
	})
}
