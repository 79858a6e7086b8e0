package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/printable"
)

type compileFlags struct {
	output               string
	check, list, classic bool
}

// PCompile is the command pcompile. It returns the exit status.
func PCompile() int {
	var f compileFlags
	command := &cobra.Command{
		Use:     "pcompile FILE [flags]",
		Short:   "Compile a PS-algol program to a file that pvm runs",
		Args:    cobra.ExactArgs(1),
		Version: version(),
		RunE:    action(func(args []string) error { return f.compile(args[0]) }),
	}
	flags := command.Flags()
	flags.StringVarP(&f.output, "output", "o", "", "write the compiled program to `OUT` (default FILE, ending in .pvo)")
	flags.BoolVar(&f.check, "check", false, "only report errors")
	flags.BoolVarP(&f.list, "list", "S", false, "list the bytecode, and write no file unless -o names one")
	flags.BoolVar(&f.classic, "classic", false, "take the source as classic S-algol")
	command.MarkFlagsMutuallyExclusive("check", "output")
	return execute(command)
}

func (f *compileFlags) compile(path string) error {
	if f.output == "" && !f.check && !f.list {
		if path == "-" {
			return usageError{errors.New("name the compiled file with -o")}
		}
		f.output = strings.TrimSuffix(path, filepath.Ext(path)) + engine.CompiledSuffix
	}
	_, program, err := compileFile(path, f.classic)
	if err != nil {
		return err
	}
	if f.list {
		var listing strings.Builder
		if err := bytecode.Disassemble(&listing, program); err != nil {
			return err
		}
		if _, err := os.Stdout.WriteString(printable.Text(listing.String())); err != nil {
			return err
		}
	}
	if f.output == "" {
		return nil
	}
	if err := requireReplaceable(f.output); err != nil {
		return usageError{err}
	}
	return os.WriteFile(f.output, bytecode.MarshalFile(program), 0o666)
}

// requireReplaceable keeps a slip with -o from destroying a source or a store.
func requireReplaceable(path string) error {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() || info.Size() == 0 || filepath.Ext(path) == engine.CompiledSuffix {
		return nil
	}
	if text, err := engine.ReadFile(path); err == nil && bytecode.IsFile(text) {
		return nil
	}
	return fmt.Errorf("%s exists and is not a compiled program; remove it, or choose another name", path)
}
