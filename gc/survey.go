package gc

import "github.com/pvm/pvm/internal/memory/object"

// Survey makes a full collection, which with evict drops every clean object that
// it can. It then calls visit once on each object that is left, and at least once
// on each static object that one of those, or a root, points to.
//
// It is for finding the code and the files that are still in use. Being a pass of
// its own, it adds nothing to the cost of other collections.
func (c *Collector) Survey(evict bool, visit func(obj object.Word)) {
	s := c.spaces
	c.Promote()
	c.compact(evict)
	// The threshold stays, or frequent surveys would put off the test of the heap's limit.
	s.Pressed = s.Pressed || s.OldSize() > s.Threshold
	visitStatic := func(slot *object.Word) {
		if s.IsStatic(*slot) {
			visit(*slot)
		}
	}
	c.visitRoots(false, visitStatic)
	for i := range s.Dirty {
		visitStatic(&s.Dirty[i])
	}
	for obj := range s.Objects() {
		visit(obj)
		for i := range s.Shapes.Pointers(*obj.Header()) {
			visitStatic(obj.Slot(i))
		}
	}
}
