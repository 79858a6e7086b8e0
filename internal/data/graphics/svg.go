package graphics

import (
	"bytes"
	"context"
	"fmt"
	"html"
	"math"
	"strconv"
	"strings"
)

const (
	// maxPath bounds the lines of one path, as XML parsers bound an attribute.
	maxPath = 1000
	// fontSize is scaled by each text's transform; viewers lay out tiny sizes badly.
	fontSize = 100
)

// SVG returns a picture as an SVG document.
func (g *Graphics) SVG(ctx context.Context, pic word) []byte {
	p := g.pageFor(ctx, pic)
	w := &svgWriter{g: g, face: p.face, view: Matrix{1, 0, 0, -1, 0, float64(p.height)}.after(p.view)}
	fmt.Fprintf(w, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" `+
		`stroke-linecap="round" stroke-linejoin="round" font-family="Go, sans-serif" font-size="%d">`+"\n", p.width, p.height, fontSize)
	g.plot(ctx, pic, w)
	w.endPath()
	w.WriteString("</svg>\n")
	return w.Bytes()
}

type svgWriter struct {
	bytes.Buffer
	g    *Graphics
	face *face
	view Matrix

	// The path that is open, if it has any lines.
	lines  int
	colour Pixel
	at     Point
}

func svgColour(p Pixel) string {
	if p == noColour {
		p = On
	}
	c := colourOf(p.planes(), p.Depth())
	return fmt.Sprintf("#%02x%02x%02x", c.R, c.G, c.B)
}

func (w *svgWriter) line(from, to Point, colour Pixel) {
	if colour != w.colour || w.lines == maxPath {
		w.endPath()
	}
	if w.lines == 0 {
		fmt.Fprintf(w, `<path fill="none" stroke="%s" d="`, svgColour(colour))
	}
	if w.lines == 0 || from != w.at {
		w.command('M', from)
	}
	w.command('L', to)
	w.lines, w.colour, w.at = w.lines+1, colour, to
}

func (w *svgWriter) command(letter byte, p Point) {
	p = w.view.apply(p)
	b := strconv.AppendFloat(append(w.AvailableBuffer(), letter), math.Round(p.X*1000)/1000, 'f', -1, 64)
	w.Write(strconv.AppendFloat(append(b, ' '), math.Round(p.Y*1000)/1000, 'f', -1, 64))
}

func (w *svgWriter) endPath() {
	if w.lines > 0 {
		w.WriteString("\"/>\n")
	}
	w.lines = 0
	w.g.heap.RequireRoom(w.Len())
}

func (w *svgWriter) text(s string, m Matrix, colour Pixel) {
	w.endPath()
	width, m := w.face.fit(s, w.view.after(m))
	m = m.after(Scale(1.0/fontSize, -1.0/fontSize))
	fmt.Fprintf(w, `<text transform="matrix(%.6g %.6g %.6g %.6g %.6g %.6g)" textLength="%.6g" lengthAdjust="spacingAndGlyphs" fill="%s" xml:space="preserve">`,
		m[0], m[1], m[2], m[3], m[4], m[5], width*fontSize, svgColour(colour))
	w.WriteString(html.EscapeString(strings.Map(printable, s)))
	w.WriteString("</text>\n")
}
