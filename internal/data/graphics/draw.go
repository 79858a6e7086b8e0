package graphics

import (
	"context"
	"math"

	"github.com/pvm/pvm/internal/fault"
)

// farthest is how many pixels away a line that may cross the image can end.
// Beyond it a real is too coarse to say where the line crosses.
const farthest = 1e14

// Draw renders a picture so that the points low and high fall on the pixels at
// the bottom left and the top right of the image.
func (im Image) Draw(ctx context.Context, pic word, low, high Point) {
	sx, sy := float64(im.Width-1)/(high.X-low.X), float64(im.Height-1)/(high.Y-low.Y)
	if product := sx * sy * (high.X - low.X) * (high.Y - low.Y); math.IsNaN(sx+sy) || math.IsInf(sx+sy, 0) || math.IsNaN(product) {
		fault.Throwf(fault.Argument, "cannot draw from %g to %g and from %g to %g: each range must be finite and not empty", low.X, high.X, low.Y, high.Y)
	}
	im.g.plot(ctx, pic, &canvas{Image: im, ctx: ctx, view: Scale(sx, sy).after(Shift(-low.X, -low.Y))})
}

// A canvas plots onto an image.
type canvas struct {
	Image
	ctx  context.Context
	view Matrix // to pixels, whose centres are at whole numbers
	face *face  // nil until there is text
}

// ink returns the planes to draw with.
func (c *canvas) ink(colour Pixel) uint32 {
	switch {
	case colour != noColour:
		return colour.at(c.Depth)
	case c.Depth == MaxDepth:
		return 0
	}
	return allOn(c.Depth)
}

// misses reports whether the rectangle with these corners is off the image.
func (c *canvas) misses(a, b Point) bool {
	return max(a.X, b.X) < -1 || max(a.Y, b.Y) < -1 || min(a.X, b.X) > float64(c.Width) || min(a.Y, b.Y) > float64(c.Height)
}

func nearest(x float64) float64 { return math.Floor(x + 0.5) }

// line steps along the longer axis, and only where that is within the image.
func (c *canvas) line(from, to Point, colour Pixel) {
	a, b := c.view.apply(from), c.view.apply(to)
	if c.misses(a, b) {
		return
	}
	if !(max(math.Abs(a.X), math.Abs(a.Y), math.Abs(b.X), math.Abs(b.Y)) <= farthest) {
		fault.Throwf(fault.Overflow, "cannot draw the line from %g,%g to %g,%g: it ends more than %g pixels away", from.X, from.Y, to.X, to.Y, farthest)
	}
	a, b = Point{nearest(a.X), nearest(a.Y)}, Point{nearest(b.X), nearest(b.Y)}
	length, breadth := float64(c.Width), float64(c.Height)
	steep := math.Abs(b.Y-a.Y) > math.Abs(b.X-a.X)
	if steep {
		a, b, length, breadth = Point{a.Y, a.X}, Point{b.Y, b.X}, breadth, length
	}
	if a.X > b.X {
		a, b = b, a
	}
	ink, slope := []uint32{c.ink(colour)}, (b.Y-a.Y)/max(b.X-a.X, 1)
	for along := max(a.X, 0); along <= min(b.X, length-1); along++ {
		switch across := nearest(a.Y + (along-a.X)*slope); {
		case across < 0 || across >= breadth:
		case steep:
			c.write(int(across), int(along), ink)
		default:
			c.write(int(along), int(across), ink)
		}
	}
}

// cover inks a pixel in proportion to alpha, as far as the planes allow.
func (c *canvas) cover(x, y int, ink uint32, alpha uint8) {
	pixel := [1]uint32{ink}
	if c.Depth == MaxDepth {
		var old [1]uint32
		c.read(x, y, old[:])
		pixel[0] = 0
		for shift, a := 0, uint32(alpha); shift < MaxDepth; shift += 8 {
			pixel[0] |= (ink>>shift&255*a + old[0]>>shift&255*(255-a)) / 255 << shift
		}
	} else if alpha < 96 { // under a half, so that thin strokes survive
		return
	}
	c.write(x, y, pixel[:])
}
