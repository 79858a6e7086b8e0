package graphics

import (
	"context"
	"math"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// MaxParts is the size of the largest picture that can be drawn. A part is a
// point, a character or an operation, and counts each time that it is used.
const MaxParts = 20_000_000

// A Point is a place in the plane.
type Point struct{ X, Y float64 }

// A Matrix {a, b, c, d, e, f} takes x,y to ax+cy+e, bx+dy+f, as in SVG.
type Matrix [6]float64

// Shift returns the matrix that adds dx and dy.
func Shift(dx, dy float64) Matrix { return Matrix{1, 0, 0, 1, dx, dy} }

// Scale returns the matrix that multiplies by sx and sy.
func Scale(sx, sy float64) Matrix { return Matrix{sx, 0, 0, sy, 0, 0} }

// Rotate returns the matrix that turns clockwise about the origin.
func Rotate(degrees float64) Matrix {
	sin, cos := math.Sincos(math.Mod(degrees, 360) * math.Pi / 180)
	if math.Mod(degrees, 90) == 0 {
		sin, cos = math.Round(sin), math.Round(cos)
	}
	return Matrix{cos, -sin, sin, cos, 0, 0}
}

func (m *Matrix) apply(p Point) Point {
	return Point{m[0]*p.X + m[2]*p.Y + m[4], m[1]*p.X + m[3]*p.Y + m[5]}
}

// after returns the matrix that does n and then m.
func (m Matrix) after(n Matrix) Matrix {
	origin := m.apply(Point{n[4], n[5]})
	return Matrix{m[0]*n[0] + m[2]*n[1], m[1]*n[0] + m[3]*n[1], m[0]*n[2] + m[2]*n[3], m[1]*n[2] + m[3]*n[3], origin.X, origin.Y}
}

func requireFinite(numbers ...float64) {
	for _, x := range numbers {
		if math.IsNaN(x) || math.IsInf(x, 0) {
			fault.Throwf(fault.Overflow, "a number in the picture is too large for a real, or is not a number")
		}
	}
}

// node returns a pic with the given members, and then the reals.
func (g *Graphics) node(shape *object.Shape, members []word, reals ...float64) word {
	requireFinite(reals...)
	all := append(make([]word, 0, 8), members...)
	for _, x := range reals {
		all = append(all, object.FromReal(x))
	}
	return g.heap.MakeWith(shape, all...)
}

// size returns the number of parts of a pic, or a little more than MaxParts.
func (g *Graphics) size(pic word) word {
	size := word(1)
	switch g.shapeOf(pic) {
	case g.join, g.combine:
		size = *pic.Slot(2)
	case g.moved, g.coloured:
		size = *pic.Slot(1)
	case g.label:
		_, extent := object.Contents(g.heap.Load(pic, 0))
		size = word(extent.Chars())
	}
	return max(1, min(size, MaxParts+1))
}

// Point returns the picture of one point.
func (g *Graphics) Point(p Point) word { return g.node(g.point, nil, p.X, p.Y) }

// Text returns the picture of a string whose baseline runs between two points.
func (g *Graphics) Text(s word, from, to Point) word {
	return g.node(g.label, []word{s}, from.X, from.Y, to.X, to.Y)
}

// Join returns a and b with a line from the last point of a to the first of b.
func (g *Graphics) Join(a, b word) word {
	return g.heap.MakeWith(g.join, a, b, g.size(a)+g.size(b)+1)
}

// Combine returns a and b together.
func (g *Graphics) Combine(a, b word) word {
	return g.heap.MakeWith(g.combine, a, b, g.size(a)+g.size(b)+1)
}

// Transform returns a picture with its points moved by m.
func (g *Graphics) Transform(pic word, m Matrix) word {
	return g.node(g.moved, []word{pic, g.size(pic) + 1}, m[:]...)
}

// Colour returns a picture whose parts that had no colour have this one.
func (g *Graphics) Colour(pic word, colour Pixel) word {
	return g.heap.MakeWith(g.coloured, pic, g.size(pic)+1, word(colour))
}

// noColour is the colour of what no clause has coloured.
const noColour Pixel = -1

// A plotter is told the marks of a picture in order.
type plotter interface {
	// line draws a line, which for a point on its own has no length.
	line(from, to Point, colour Pixel)
	// text draws a string. m takes its baseline from 0,0 to 1,0.
	text(s string, m Matrix, colour Pixel)
}

// A style is what the operations around a part make of it.
type style struct {
	Matrix
	colour Pixel
}

// A visit is a part that is yet to be plotted.
type visit struct {
	pic   word
	style *style
	join  *style // of the line that leads to its first point, if there is one
}

// A pen joins up the points of a picture.
type pen struct {
	plotter
	at  Point
	dot *style // of the point that it is at, if nothing has marked that yet
}

// reach moves to a point, with a line if join is not nil.
func (p *pen) reach(to Point, join, dot *style) {
	requireFinite(to.X, to.Y)
	if p.dot != nil && (join == nil || join.colour != p.dot.colour) {
		p.line(p.at, p.at, p.dot.colour)
	}
	if join != nil {
		if p.line(p.at, to, join.colour); dot != nil && dot.colour == join.colour {
			dot = nil
		}
	}
	p.at, p.dot = to, dot
}

// plot walks a picture with a stack of its own, since a picture may be as deep
// as it is large.
func (g *Graphics) plot(ctx context.Context, pic word, to plotter) {
	left := g.size(pic)
	if left > MaxParts {
		fault.Throwf(fault.Argument, "the picture is too large to draw: it has more than %d parts, counting a shared one each time it is used", MaxParts)
	}
	h, p := g.heap, pen{plotter: to}
	for stack := []visit{{pic, &style{Scale(1, 1), noColour}, nil}}; len(stack) > 0; left-- {
		require(left > 0, "a picture")
		if left%256 == 0 {
			heed(ctx)
		}
		v := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		number := func(slot int) float64 { return v.pic.Slot(slot).Real() }
		switch g.shapeOf(v.pic) {
		case g.point:
			p.reach(v.style.apply(Point{number(0), number(1)}), v.join, v.style)
		case g.label:
			dx, dy := number(3)-number(1), number(4)-number(2)
			m := v.style.after(Matrix{dx, dy, -dy, dx, number(1), number(2)})
			requireFinite(m[:]...)
			p.reach(m.apply(Point{0, 0}), v.join, nil)
			p.text(object.Text(h.Load(v.pic, 0)), m, v.style.colour)
			p.reach(m.apply(Point{1, 0}), nil, nil)
		case g.join:
			stack = append(stack, visit{h.Load(v.pic, 1), v.style, v.style}, visit{h.Load(v.pic, 0), v.style, v.join})
		case g.combine:
			stack = append(stack, visit{h.Load(v.pic, 1), v.style, nil}, visit{h.Load(v.pic, 0), v.style, v.join})
		case g.moved:
			m := Matrix{number(2), number(3), number(4), number(5), number(6), number(7)}
			stack = append(stack, visit{h.Load(v.pic, 0), &style{v.style.after(m), v.style.colour}, v.join})
		case g.coloured:
			stack = append(stack, visit{h.Load(v.pic, 0), &style{v.style.Matrix, Pixel(*v.pic.Slot(2))}, v.join})
		}
	}
	p.reach(p.at, nil, nil)
}
