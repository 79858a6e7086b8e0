package engine

import (
	"crypto/sha256"
	"os"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/paths"
)

// Sources are the files that a durable run was compiled from.
type Sources []sourceFile

type sourceFile struct {
	Name   []byte // as its code has it
	Path   []byte
	Digest []byte // nil if it is not a regular file
}

func digestOf(path string) []byte {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	text, err := ReadFile(path)
	if err != nil {
		return nil
	}
	digest := sha256.Sum256(text)
	return digest[:16]
}

// SourcesOf returns the files of a program as they are now, with the main one first.
func SourcesOf(program *bytecode.Proc) (files Sources) {
	names := []string{mainFile(program)}
	var add func(*bytecode.Proc)
	add = func(p *bytecode.Proc) {
		for _, line := range p.Lines {
			if !slices.Contains(names, line.File) {
				names = append(names, line.File)
			}
		}
		for _, inner := range p.Procs {
			add(inner)
		}
	}
	add(program)
	for _, name := range names {
		path, _ := paths.Absolute(name)
		files = append(files, sourceFile{[]byte(name), []byte(path), digestOf(path)})
	}
	return files
}

// changedSources returns the paths of those that are still there, and have other contents.
func (n note) changedSources() (paths []string) {
	for _, f := range n.Sources {
		if now := digestOf(string(f.Path)); now != nil && f.Digest != nil && !slices.Equal(now, f.Digest) {
			paths = append(paths, string(f.Path))
		}
	}
	return paths
}

// mainFile returns the name of a run's main file. One of the first release did not note
// it, and then the position of its last save must do.
func (n note) mainFile(position string) string {
	if len(n.Sources) > 0 {
		return string(n.Sources[0].Name)
	}
	parts := strings.Split(position, ":")
	return strings.Join(parts[:max(len(parts)-2, 0)], ":")
}
