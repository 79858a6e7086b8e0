package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"

	"github.com/pvm/pvm/internal/engine"
)

// fixPaths makes the paths in the flags mean the same once the process has changed its folder.
func (f *runFlags) fixPaths() error {
	f.store.given = string(f.store.location())
	paths := []*string{&f.store.given, &f.stats, &f.cpuProfile}
	if f.profile != thisRunOnly {
		paths = append(paths, (*string)(&f.profile))
	}
	for _, path := range paths {
		absolute, err := engine.Location(*path).Absolute()
		if err != nil {
			return err
		}
		*path = string(absolute)
	}
	return nil
}

// enterFolder moves to the folder that the user has chosen for a run, or else to the one that
// it was saved with, and returns the one that the run is to keep.
func enterFolder(saved, chosen string) (string, error) {
	err := os.Chdir(cmp.Or(chosen, saved, "."))
	switch {
	case err == nil:
		if here, err := os.Getwd(); err == nil {
			return here, nil
		}
		return saved, nil
	case chosen != "":
		return "", fmt.Errorf("cannot resume in the folder %q: %w", chosen, errors.Unwrap(err))
	}
	fmt.Fprintf(os.Stderr, "pvm: cannot enter the run's folder %q: %v; so no relative file name can be opened, unless --folder names another\n",
		saved, errors.Unwrap(err))
	return saved, enterNowhere()
}

// enterNowhere leaves the process as the first would have been, had its folder been removed under it.
func enterNowhere() error {
	folder, err := os.MkdirTemp("", "pvm-gone-")
	if err != nil {
		return err
	}
	return errors.Join(os.Chdir(folder), os.Remove(folder))
}
