package native

import (
	"github.com/pvm/pvm/vm/internal/native/amd64"
	"github.com/pvm/pvm/vm/internal/native/emit"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

func registers() ir.Registers { return amd64.Registers() }

func newAssembler(link emit.Link) emit.Assembler { return amd64.New(link) }
