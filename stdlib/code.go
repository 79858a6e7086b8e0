package stdlib

import (
	"embed"
	"fmt"
	"strings"

	"github.com/pvm/pvm/compiler"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
)

// The standard procedures that call a procedure are written in the language, so that a
// running program's calls are all on the machine's stack. So are some plain loops. Each file
// declares one, in which ELEMENT stands for a type, LEAST for its least value,
// and KEY for the type of a map's keys. It is compiled only when a program binds it.
//
//go:embed code/*.psa
var code embed.FS

func compileForm(f form, name string) (*bytecode.Proc, error) {
	template, err := code.ReadFile("code/" + f.file)
	if err != nil {
		return nil, err
	}
	least := map[types.Type]string{types.String: `""`, types.Int: "-maxint - 1", types.Real: "-maxreal"}[f.element]
	source := strings.NewReplacer("ELEMENT", string(f.element), "LEAST", least, "KEY", string(f.key)).Replace(string(template))
	program, err := compiler.Compile(f.file, []byte(source), compiler.Options{Standards: standards(true)})
	if err != nil {
		return nil, fmt.Errorf("cannot compile the standard procedure %s: %w", name, err)
	}
	return program.Procs[0], nil
}
