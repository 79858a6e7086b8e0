package stdlib

import (
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/vm"
)

var classes = []entry{
	box(types.BoxOf(types.Int)), box(types.BoxOf(types.Real)), box(types.BoxOf(types.Bool)), box(types.BoxOf(types.String)), box(types.ListBox()),
	{name: vm.ErrorRecord.Name, class: vm.ErrorRecord, constFields: true,
		help: "What a fault raises: where it happened, its code, and a sentence about it. Its fields cannot be assigned."},
}

func box(class *types.Class) entry {
	return entry{name: class.Name, class: class, help: "Holds one value, so that a table can."}
}
