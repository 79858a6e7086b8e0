package graphics

import (
	"image"
	"math"
	"sync"
	"unicode"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"golang.org/x/image/vector"

	"github.com/pvm/pvm/internal/fault"
)

const (
	// MaxGlyph is the side of the largest character that is drawn, in pixels.
	MaxGlyph = 4096

	em fixed.Int26_6 = 2048 // the size at which the font is read, which is its own
	// How far the font reaches from its baseline, in ems.
	ascent, descent = 1.0, 0.25
)

var loadFont = sync.OnceValues(func() (*sfnt.Font, error) { return sfnt.Parse(goregular.TTF) })

// A face measures and outlines characters. One that the font lacks is a box.
type face struct {
	font       *sfnt.Font
	buffer     sfnt.Buffer
	rasterizer vector.Rasterizer
}

func newFace() *face {
	f, err := loadFont()
	fault.Check(err)
	return &face{font: f}
}

// printable replaces what would break the line, or cannot be written in XML.
func printable(r rune) rune {
	switch {
	case unicode.IsControl(r):
		return ' '
	case r == 0xfffe || r == 0xffff:
		return unicode.ReplacementChar
	}
	return r
}

// glyph returns a character's glyph, and its advance in ems.
func (f *face) glyph(r rune) (sfnt.GlyphIndex, float64) {
	glyph, err := f.font.GlyphIndex(&f.buffer, printable(r))
	fault.Check(err)
	advance, err := f.font.GlyphAdvance(&f.buffer, glyph, em, font.HintingNone)
	fault.Check(err)
	return glyph, float64(advance) / float64(em)
}

// fit returns a string's width in ems, and m changed to take ems.
func (f *face) fit(s string, m Matrix) (width float64, fitted Matrix) {
	for _, r := range s {
		_, advance := f.glyph(r)
		width += advance
	}
	if width == 0 {
		return 0, m.after(Scale(0, 0))
	}
	return width, m.after(Scale(1/width, 1/width))
}

func (c *canvas) text(s string, m Matrix, colour Pixel) {
	if c.face == nil {
		c.face = newFace()
	}
	_, m = c.face.fit(s, c.view.after(m))
	requireFinite(m[:]...)
	x := 0.0
	for _, r := range s {
		heed(c.ctx)
		glyph, advance := c.face.glyph(r)
		outline, err := c.face.font.LoadGlyph(&c.face.buffer, glyph, em, nil)
		fault.Check(err)
		// An outline's y runs downwards.
		c.fillOutline(outline, m.after(Matrix{1 / float64(em), 0, 0, -1 / float64(em), x, 0}), c.ink(colour))
		x += advance
	}
}

func (c *canvas) fillOutline(outline sfnt.Segments, m Matrix, ink uint32) {
	if len(outline) == 0 {
		return
	}
	extent, b := emptyBox(), outline.Bounds()
	extent.addRectangle(m, Point{float64(b.Min.X), float64(b.Min.Y)}, Point{float64(b.Max.X), float64(b.Max.Y)})
	if c.misses(extent.low, extent.high) {
		return
	}
	if !(extent.side() <= MaxGlyph) {
		fault.Throwf(fault.Argument, "cannot draw a character that is more than %d pixels across", MaxGlyph)
	}
	left, bottom := int(math.Floor(extent.low.X)), int(math.Floor(extent.low.Y))
	mask := image.NewAlpha(image.Rect(0, 0, int(extent.high.X)-left+2, int(extent.high.Y)-bottom+2))
	c.face.rasterize(mask, outline, Shift(0.5-float64(left), 0.5-float64(bottom)).after(m))
	visible := mask.Rect.Intersect(image.Rect(-left, -bottom, c.Width-left, c.Height-bottom))
	for y := visible.Min.Y; y < visible.Max.Y; y++ {
		for x := visible.Min.X; x < visible.Max.X; x++ {
			if alpha := mask.AlphaAt(x, y).A; alpha > 0 {
				c.cover(left+x, bottom+y, ink, alpha)
			}
		}
	}
}

// rasterize fills a TrueType outline, whose curves are all quadratic.
func (f *face) rasterize(mask *image.Alpha, outline sfnt.Segments, m Matrix) {
	place := func(p fixed.Point26_6) (x, y float32) {
		q := m.apply(Point{float64(p.X), float64(p.Y)})
		return float32(q.X), float32(q.Y)
	}
	r := &f.rasterizer
	r.Reset(mask.Rect.Dx(), mask.Rect.Dy())
	for _, segment := range outline {
		switch x, y := place(segment.Args[0]); segment.Op {
		case sfnt.SegmentOpMoveTo:
			r.MoveTo(x, y)
		case sfnt.SegmentOpLineTo:
			r.LineTo(x, y)
		case sfnt.SegmentOpQuadTo:
			endX, endY := place(segment.Args[1])
			r.QuadTo(x, y, endX, endY)
		}
	}
	r.Draw(mask, mask.Rect, image.Opaque, image.Point{})
}
