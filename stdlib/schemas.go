package stdlib

import (
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/stdlib/internal/maker"
)

// plan returns how to make the values of an encoded schema.
func (l *Library) plan(encoded string) *maker.Plan {
	return l.plans.get(encoded, func(text string) *maker.Plan {
		plan, err := maker.New(text, l.heap, l.Machine.Lists, l.Tables)
		if err != nil {
			fault.Throwf(fault.Format, "%v", err)
		}
		return plan
	})
}
