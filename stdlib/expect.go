package stdlib

import (
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/stdlib/internal/difference"
	"github.com/pvm/pvm/vm"
)

func assert(_ *Library, a []word) word {
	if a[0] == 0 {
		fault.Throwf(fault.Assertion, "%s", object.Text(a[1]))
	}
	return 0
}

func (l *Library) bindExpect(b types.Binding) vm.Native {
	c := difference.Comparer{Reader: show.Reader{Heap: l.heap, Tables: l.Tables, Extents: l.Extents}, Contents: l.contentsOf}
	return func(a []word) word {
		if how := c.Explain(a[0], a[1], b.Elem); how != "" {
			fault.Throwf(fault.Assertion, "%s", how)
		}
		return 0
	}
}

func (l *Library) contentsOf(obj word) (contents []byte, has bool) {
	switch t := l.heap.Spaces.Shapes.Of(obj).Type; {
	case l.Blobs.Is(obj):
		return l.Blobs.Read(obj, 1, l.Blobs.Size(obj)), true
	case t == types.Image || t == types.ConstImage || t == types.Pic:
		contents, err := l.Graphics.PNG(l.Machine.Context(), obj)
		if err != nil {
			fault.Throw(err)
		}
		return contents, true
	}
	return nil, false
}
