package convert_test

import (
	"testing"

	"github.com/pvm/pvm/checkpoint/internal/convert"
	"github.com/pvm/pvm/checkpoint/internal/rig"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// Each node takes the number of the next, which would spread if a converter saw a result.
func TestAConverterSeesEveryObjectAsItWas(t *testing.T) {
	r := rig.New(t, rig.NewPath(t))
	c := convert.New(r.Heap, r.Collector, r.Writer)
	r.Collector.AddRoots(func(_ bool, visit func(*object.Word)) { c.Visit(visit) })
	var keys []pstore.Key
	for i := range 30 {
		keys = append(keys, r.Plant(pstore.Group(i%3), i))
		c.Add(keys[i])
	}
	for c.Next() {
		c.Replace(r.Node(r.Get(keys[(r.Get(c.Subject)+1)%len(keys)])))
		if c.Done%7 == 0 {
			r.Collector.Promote()
			c.Stage()
		}
	}
	c.Install(func(int64) {})
	for i, key := range keys {
		if got := r.Get(key); got != (i+1)%len(keys) {
			t.Errorf("node %d has %d", i, got)
		}
	}
}
