package compiler_test

import (
	"testing"

	"github.com/pvm/pvm/compiler"
	"github.com/pvm/pvm/internal/bytecode"
)

func mustCompile(t *testing.T, source string) *bytecode.Proc {
	t.Helper()
	p, err := compiler.Compile("test.psa", []byte(source), compiler.Options{Standards: standards})
	if err != nil {
		t.Fatal(err)
	}
	return p
}
