package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/pvm/pvm/internal/code/source"
)

const sourceSuffix = ".psa"

// sourcesIn returns the paths that are files, and the sources at any depth in those that are
// folders, apart from hidden ones. With no paths it looks in the working folder.
func sourcesIn(paths []string) (sources []string, err error) {
	if len(paths) == 0 {
		paths = []string{"."}
	}
	for _, root := range paths {
		if info, err := os.Stat(root); errors.Is(err, fs.ErrNotExist) {
			return nil, usageError{fmt.Errorf("there is no file or folder %s", root)}
		} else if err != nil || !info.IsDir() {
			sources = append(sources, root)
			continue
		}
		// The separator has a link to a folder followed.
		root += string(filepath.Separator)
		err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
			hidden := err == nil && path != root && strings.HasPrefix(entry.Name(), ".")
			if hidden && entry.IsDir() {
				return fs.SkipDir
			} else if !hidden && isSource(path) {
				sources = append(sources, path)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return sources, nil
}

// isSource reports whether a path names a regular file with the suffix of a source, modern or classic.
func isSource(path string) bool {
	if filepath.Ext(path) != sourceSuffix && !source.IsClassic(path) {
		return false
	}
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}
