package cli

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"github.com/pvm/pvm/cmd/internal/profile"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/safefile"
)

// checkWritable finds, before a run, most reasons why a flag's file could not be written after it.
func checkWritable(flag, path string) error {
	if path == "" {
		return nil
	}
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		folder, _ := filepath.Split(path)
		err = unix.Access(folder+".", unix.W_OK)
	case err != nil:
		err = errors.Unwrap(err)
	case info.IsDir():
		err = unix.EISDIR
	case info.Mode().IsRegular():
		err = unix.Access(path, unix.W_OK)
	}
	if err != nil {
		return usageError{fmt.Errorf("%s cannot write %s: %w", flag, path, err)}
	}
	return nil
}

// checkProfileFile is checkStatsFile for --cpu-profile.
func checkProfileFile(path string) error {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if !profile.IsOne(file) {
		return usageError{fmt.Errorf("--cpu-profile would replace %s, which is not a profile; name another, as in --cpu-profile cpu.pprof", path)}
	}
	return nil
}

// startCPUProfile returns a function that ends the profile, writes it and prints its summary.
// Without a path it does nothing.
func startCPUProfile(path string, e *engine.Engine) (finish func() error) {
	if path == "" {
		return func() error { return nil }
	}
	p := profile.Start(e)
	return func() error {
		p.Stop()
		e.Library.Flush() // Close reports its errors
		fmt.Fprint(os.Stderr, p.Summary())
		var data bytes.Buffer
		if err := cmp.Or(checkProfileFile(path), p.Write(&data)); err != nil {
			return err
		}
		return safefile.Write(context.Background(), path, data.Bytes())
	}
}
