package graphics

import (
	"context"
	"math"
)

// A picture that is shown on its own fills a page, in pixels.
const (
	pageSide = 800 // the longer one, within the margins
	margin   = 10
)

// A box is the least rectangle around some points.
type box struct{ low, high Point }

func emptyBox() box { return box{Point{math.Inf(1), math.Inf(1)}, Point{math.Inf(-1), math.Inf(-1)}} }

func (b *box) add(p Point) {
	b.low, b.high = Point{min(b.low.X, p.X), min(b.low.Y, p.Y)}, Point{max(b.high.X, p.X), max(b.high.Y, p.Y)}
}

func (b *box) addRectangle(m Matrix, low, high Point) {
	for _, corner := range [...]Point{low, high, {low.X, high.Y}, {high.X, low.Y}} {
		b.add(m.apply(corner))
	}
}

func (b *box) side() float64 { return max(b.high.X-b.low.X, b.high.Y-b.low.Y) }

// A page is a plotter that measures a picture.
type page struct {
	box
	face          *face
	width, height int
	view          Matrix // from the picture to the page, with y upwards
}

func (p *page) line(from, to Point, _ Pixel) {
	p.add(from)
	p.add(to)
}

func (p *page) text(s string, m Matrix, _ Pixel) {
	if p.face == nil {
		p.face = newFace()
	}
	width, m := p.face.fit(s, m)
	p.addRectangle(m, Point{0, -descent}, Point{width, ascent})
}

// pageFor returns the page that a picture fills.
func (g *Graphics) pageFor(ctx context.Context, pic word) *page {
	p := &page{box: emptyBox()}
	g.plot(ctx, pic, p)
	scale := pageSide / p.side()
	if math.IsInf(scale, 0) {
		scale = 1
	}
	p.view = Shift(margin, margin).after(Scale(scale, scale)).after(Shift(-p.low.X, -p.low.Y))
	requireFinite(p.side(), p.view[4], p.view[5])
	p.width, p.height = int(nearest((p.high.X-p.low.X)*scale))+2*margin, int(nearest((p.high.Y-p.low.Y)*scale))+2*margin
	return p
}
