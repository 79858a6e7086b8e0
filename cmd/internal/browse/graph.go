package browse

import (
	"fmt"
	"slices"

	"github.com/pvm/pvm/cmd/internal/inspect"
	"github.com/pvm/pvm/pstore"
)

// A graph draws an object, those that it points to, and theirs, in three
// columns. Each has one box, so sharing and cycles show as arrows that meet.
type graph struct {
	Width, Height int
	Boxes         []*box
	Arrows        []arrow
	Partial       bool // some pointers are left out
}

type box struct {
	Key          pstore.Key
	Label        string
	Column, X, Y int
}

type arrow struct {
	Label string
	Again bool // it leads to a box that another arrow brought in

	from, to *box
}

// Sizes, in pixels. Those of a box are also in pages.html.
const (
	boxWidth   = 190
	boxHeight  = 40
	columnStep = 330
	rowStep    = 52
	margin     = 14
)

// neighbours lays out the graph around a page of an object. It returns nil if
// there is nothing to draw.
func neighbours(v *inspect.Viewer, o *inspect.Object) *graph {
	const nearFanout, farFanout = 6, 3
	g := &graph{}
	centre, rows := g.add(o.Key, o.Summary, 0), 0
	for _, near := range g.connect(centre, o, nearFanout) {
		first := rows
		for _, far := range g.connect(near, v.Page(near.Key, "", pageMembers/2), farFanout) {
			far.Y, rows = margin+rows*rowStep, rows+1
		}
		rows = max(rows, first+1)
		near.Y = margin + (first+rows-1)*rowStep/2
	}
	if len(g.Arrows) == 0 {
		return nil
	}
	rows = max(rows, 1)
	centre.Y = margin + (rows-1)*rowStep/2
	g.Width, g.Height = 2*margin+2*columnStep+boxWidth, 2*margin+rows*rowStep+margin
	return g
}

func (g *graph) add(key pstore.Key, label string, column int) *box {
	b := &box{Key: key, Label: clip(label, 24), Column: column, X: margin + column*columnStep}
	g.Boxes = append(g.Boxes, b)
	return b
}

// connect adds arrows for an object's first pointers, and returns the new boxes.
func (g *graph) connect(from *box, o *inspect.Object, most int) (added []*box) {
	g.Partial = g.Partial || o.Next != "" && !o.Kind.IsText()
	first := len(g.Arrows)
	for _, m := range o.Members {
		if m.Object == 0 {
			continue
		}
		if i := slices.IndexFunc(g.Arrows[first:], func(a arrow) bool { return a.to.Key == m.Object }); i >= 0 {
			g.Arrows[first+i].Label = clip(g.Arrows[first+i].Label+", "+m.Label, arrowLabel)
			continue
		}
		if len(g.Arrows)-first == most {
			g.Partial = true
			break
		}
		a := arrow{Label: clip(m.Label, arrowLabel), from: from}
		if i := slices.IndexFunc(g.Boxes, func(b *box) bool { return b.Key == m.Object }); i >= 0 {
			a.to, a.Again = g.Boxes[i], true
		} else {
			a.to = g.add(m.Object, m.Text, from.Column+1)
			added = append(added, a.to)
		}
		g.Arrows = append(g.Arrows, a)
	}
	return added
}

// arrowLabel is the most characters on an arrow.
const arrowLabel = 14

type point struct{ X, Y int }

// points returns the ends and control points of the arrow's cubic curve.
func (a arrow) points() [4]point {
	const bend = (columnStep - boxWidth) / 2
	from, to := point{a.from.X + boxWidth, a.from.Y + boxHeight/2}, point{a.to.X + boxWidth, a.to.Y + boxHeight/2}
	switch {
	case a.to.Column > a.from.Column:
		to.X = a.to.X
		return [4]point{from, {from.X + bend, from.Y}, {to.X - bend, to.Y}, to}
	case a.to.Column == a.from.Column:
		return [4]point{{from.X, from.Y + 12}, {from.X + bend, from.Y + 24}, {to.X + bend, to.Y - 24}, {to.X, to.Y - 12}}
	}
	from.X = a.from.X
	return [4]point{{from.X, from.Y + 14}, {from.X - bend, from.Y + 24}, {to.X + bend, to.Y + 24}, {to.X, to.Y + 14}}
}

// Curve returns the arrow as the data of an SVG path.
func (a arrow) Curve() string {
	p := a.points()
	return fmt.Sprintf("M%d %dC%d %d %d %d %d %d", p[0].X, p[0].Y, p[1].X, p[1].Y, p[2].X, p[2].Y, p[3].X, p[3].Y)
}

// Anchor returns where the arrow's label ends: by the box that it brought in,
// or else by the one that it leaves.
func (a arrow) Anchor() point {
	p := a.points()
	if !a.Again {
		return point{p[3].X - 12, p[3].Y - 6}
	}
	if a.to.Column < a.from.Column {
		return point{p[0].X - 4, p[0].Y + 19}
	}
	return point{p[0].X + 7*len([]rune(a.Label)) + 8, p[0].Y - 4}
}

func clip(text string, most int) string {
	if runes := []rune(text); len(runes) > most {
		return string(runes[:most-1]) + "…"
	}
	return text
}
