//go:build !amd64 && !arm64

package native

import (
	"github.com/pvm/pvm/vm/internal/native/emit"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

// Available says whether there is a back end for the processor.
const Available = false

// No Compiler is made, so nothing calls these.
var (
	enter        func(*context)
	routines     func() (leave, read, ask int64)
	registers    func() ir.Registers
	newAssembler func(emit.Link) emit.Assembler
)
