package stdlib

import (
	"maps"
	"slices"

	"github.com/pvm/pvm/internal/code/schema"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/stdlib/internal/maker"
)

// classesOf returns the classes of an encoded schema.
func (l *Library) classesOf(encoded string) []*schema.Class {
	return l.classes.get(encoded, func(text string) (classes []*schema.Class) {
		s, err := schema.Decode(text)
		if err != nil {
			fault.Throwf(fault.Format, "%v", err)
		}
		for _, tag := range slices.Sorted(maps.Keys(s.Classes)) {
			classes = append(classes, s.Classes[tag])
		}
		return classes
	})
}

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
