// Package jsonvalue converts between JSON text and values in the heap.
package jsonvalue

import (
	"context"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// MaxDepth is how deep arrays and objects may nest.
const MaxDepth = 10_000

// A Codec converts for one heap.
type Codec struct {
	Context context.Context
	Heap    *heap.Heap
	Tables  *table.Tables
	// The shapes of the boxes, and of json.null.
	Int, Real, Bool, String, List, Null *object.Shape

	values uint // converted so far
}

// count notes one more value, and now and then heeds the context.
func (c *Codec) count() {
	if c.values++; c.values%4096 == 0 {
		c.heed()
	}
}

func (c *Codec) heed() {
	if c.Context.Err() != nil {
		fault.Throw(context.Cause(c.Context))
	}
}
