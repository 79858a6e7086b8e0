package gc

import "github.com/pvm/pvm/internal/memory/object"

// Relieve collects if an allocation has asked for that, and reports whether it did. It is
// for long loops in Go, whose pointers it keeps alive and up to date.
func (c *Collector) Relieve(pointers ...*object.Word) bool {
	if !c.spaces.Pressed {
		return false
	}
	// The copies spare the caller's variables from moving to Go's heap.
	c.kept = c.kept[:0]
	for _, p := range pointers {
		c.kept = append(c.kept, *p)
	}
	defer func() { c.kept = c.kept[:0] }()
	c.Collect(0)
	for i, p := range pointers {
		*p = c.kept[i]
	}
	return true
}
