// Package paths says which file a path names.
package paths

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// Absolute returns a path that does not depend on the working folder. It does not clean the
// path, as filepath.Abs does: ".." may follow a link.
func Absolute(path string) (string, error) {
	if filepath.IsAbs(path) {
		return path, nil
	}
	folder, err := os.Getwd()
	if err != nil {
		return path, fmt.Errorf("cannot tell where %s is: %w", path, err)
	}
	return strings.TrimSuffix(folder, "/") + "/" + path, nil
}

// Resolve is Absolute for a path that has no links either. The file need not exist, but its folder must.
func Resolve(path string) (string, error) {
	path, err := Absolute(path)
	if err != nil {
		return "", err
	} else if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved, nil
	}
	folder, name := filepath.Split(path)
	folder, err = filepath.EvalSymlinks(folder)
	return filepath.Join(folder, name), err
}

// LeadsTo reports whether a path names a file, which may be nil.
func LeadsTo(path string, file fs.FileInfo) bool {
	found, err := os.Stat(path)
	return err == nil && os.SameFile(file, found)
}

// Same reports whether two paths name one file.
func Same(a, b string) bool {
	first, _ := os.Stat(a)
	return LeadsTo(b, first)
}

// Watch returns a function that reports whether a path still names the file that it does now.
func Watch(path string) (isStill func() bool) {
	then, _ := os.Stat(path)
	return func() bool { return LeadsTo(path, then) }
}
