// Package graphics implements pixels, images and pictures, and turns them into
// PNG and SVG.
//
// Images and pictures are made of ordinary heap objects of bounded size, so
// they persist, fault in piece by piece, and roll back like anything else. The
// origin is at the bottom left. Functions report errors with fault.Throw.
package graphics

import (
	"context"
	"fmt"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

type word = object.Word

// Graphics makes and operates the images and pictures of one heap.
type Graphics struct {
	heap *heap.Heap

	image, constImage                            *object.Shape
	point, join, combine, moved, coloured, label *object.Shape
}

// New makes the shapes known to a heap, which may meet them in any store.
func New(h *heap.Heap) *Graphics {
	const i, r, pic = types.Int, types.Real, types.Pic
	g := &Graphics{heap: h}
	shape := func(name string, t types.Type, members ...types.Type) *object.Shape {
		s := &object.Shape{Kind: object.BuiltinKind, Text: name, Type: t, Summary: g.summary, Slots: make([]object.Slot, 0, len(members))}
		s.Arrange(members)
		return h.Spaces.Shapes.Add(s)
	}
	g.image = shape("image", types.Image, tilesType, i, i, i, i, i, i, i, i, i)
	g.constImage = shape("constant image", types.ConstImage, tilesType, i, i, i, i, i, i, i, i, i)
	// The members of a pic are its parts, its size unless that is 1, and the rest.
	g.point = shape("pic point", pic, r, r)
	g.label = shape("pic text", pic, types.String, r, r, r, r)
	g.join = shape("pic join", pic, pic, pic, i)
	g.combine = shape("pic combination", pic, pic, pic, i)
	g.moved = shape("pic transformation", pic, pic, i, r, r, r, r, r, r)
	g.coloured = shape("pic colouring", pic, pic, i, types.Pixel)
	return g
}

func (g *Graphics) shapeOf(obj word) *object.Shape { return g.heap.Spaces.Shapes.Of(obj) }

func (g *Graphics) summary(obj word) string {
	if g.shapeOf(obj).Type != types.Pic {
		im := g.Open(obj)
		return fmt.Sprintf("image %d by %d, depth %d", im.Width, im.Height, im.Depth)
	}
	switch n := g.size(obj); {
	case n == 1:
		return "pic of 1 part"
	case n > MaxParts:
		return fmt.Sprintf("pic of more than %d parts", MaxParts)
	default:
		return fmt.Sprintf("pic of %d parts", n)
	}
}

// Blank returns the least picture or image, to stand for one that is lost: a
// point at the origin, or one pixel that is off.
func (g *Graphics) Blank(t types.Type) word {
	if t == types.Pic {
		return g.Point(Point{})
	}
	return g.NewImage(1, 1, newPixel(0, 1)).Value(t)
}

// heed ends a long job if its run has been stopped.
func heed(ctx context.Context) {
	if ctx.Err() != nil {
		fault.Throw(context.Cause(ctx))
	}
}

// require throws unless an object from the store is as this package made it.
func require(ok bool, what string) {
	if !ok {
		fault.Throwf(fault.Damaged, "the store is damaged: %s is malformed", what)
	}
}
