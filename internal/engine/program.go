package engine

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/pvm/pvm/compiler"
	"github.com/pvm/pvm/internal/blocking"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/printable"
	"github.com/pvm/pvm/lang"
	"github.com/pvm/pvm/stdlib"
)

// CompiledSuffix ends the name of a compiled program.
const CompiledSuffix = ".pvo"

// maxCompiled is the size of the largest compiled program that is read. Code
// with its source lines can be many times the size of its source.
const maxCompiled = 32 * lang.MaxSource

// A LoadError says why a program could not be compiled or loaded.
type LoadError struct{ Err error }

func (e *LoadError) Error() string { return e.Err.Error() }
func (e *LoadError) Unwrap() error { return e.Err }

// Read reads a source or a compiled program. It stops one byte past the limit
// of either, so that an endless file is quickly found to be too long.
func Read(r io.Reader) ([]byte, error) {
	var text bytes.Buffer
	if file, ok := r.(*os.File); ok {
		if info, err := file.Stat(); err == nil {
			text.Grow(int(min(info.Size(), lang.MaxSource)) + 2*bytes.MinRead)
		}
	}
	_, err := text.ReadFrom(io.LimitReader(r, lang.MaxSource+1))
	if err == nil && text.Len() > lang.MaxSource && bytecode.IsFile(text.Bytes()) {
		_, err = text.ReadFrom(io.LimitReader(r, maxCompiled))
	}
	return text.Bytes(), err
}

// ReadFile is Read for a named file.
func ReadFile(path string) ([]byte, error) { return ReadFileUntil(context.Background(), path) }

// ReadFileUntil is ReadFile, but the end of ctx ends a wait for a pipe.
func ReadFileUntil(ctx context.Context, path string) ([]byte, error) {
	file, err := blocking.Open(ctx, path, os.O_RDONLY, 0)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if ctx.Done() == nil {
		return Read(file)
	}
	return Read(blocking.Reader{Context: ctx, File: file})
}

// CompilerOptions returns the options to compile with. Without files, a source
// may not include others. Warnings are dropped if there is nowhere to write them.
func CompilerOptions(classic, files bool, warnings io.Writer) compiler.Options {
	o := compiler.Options{Standards: stdlib.Standards(), Classic: classic}
	if warnings != nil {
		o.Warn = func(warning string) { fmt.Fprintln(warnings, printable.Text(warning)) }
	}
	if files {
		o.ReadFile = ReadFile
	}
	return o
}

// Compile returns the code of a source or of a compiled program. Any error is
// a *LoadError.
func Compile(name string, text []byte, o compiler.Options) (program *bytecode.Proc, err error) {
	if bytecode.IsFile(text) || filepath.Ext(name) == CompiledSuffix {
		if program, err = bytecode.UnmarshalFile(text); err != nil {
			err = fmt.Errorf("%s: %w", name, err)
		}
	} else {
		program, err = compiler.Compile(name, text, o)
	}
	if err != nil {
		return nil, &LoadError{err}
	}
	return program, nil
}
