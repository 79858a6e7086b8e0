package native

import (
	"github.com/pvm/pvm/vm/internal/native/arm64"
	"github.com/pvm/pvm/vm/internal/native/emit"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

func registers() ir.Registers { return arm64.Registers() }

func newAssembler(link emit.Link) emit.Assembler { return arm64.New(link) }
