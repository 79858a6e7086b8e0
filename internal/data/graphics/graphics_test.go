package graphics

import (
	"bytes"
	"context"
	"encoding/xml"
	"image"
	"image/png"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
)

func newGraphics(t *testing.T) *Graphics {
	h, err := heap.New(1 << 30)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(h.Spaces.Free)
	return New(h)
}

func TestRasterOpOnOverlappingWindows(t *testing.T) {
	const width, height, depth = 131, 70, 4
	g, ctx := newGraphics(t), t.Context()
	rapid.Check(t, func(t *rapid.T) {
		upTo := func(n int) word { return word(rapid.IntRange(0, n-1).Draw(t, "n")) }
		im, model := g.NewImage(width, height, newPixel(0, depth)), make([]uint32, width*height)
		for i := range model {
			model[i] = uint32(i) * 2654435761 >> (32 - depth)
		}
		for y := range height {
			im.write(0, y, model[y*width:][:width])
		}
		window := func() Image {
			w, first := im.From(upTo(width), upTo(height)), upTo(depth)
			return w.Cut(word(w.Width)-upTo(w.Width), word(w.Height)-upTo(w.Height)).Planes(first, depth-first)
		}
		rule, a, b, before := upTo(16), window(), window(), slices.Clone(model)
		for y := range min(a.Height, b.Height) {
			for x := range min(a.Width, b.Width) {
				for plane := range min(a.Depth, b.Depth) {
					from, to, bit := (a.y+y)*width+a.x+x, (b.y+y)*width+b.x+x, b.firstPlane+plane
					s, d := before[from]>>(a.firstPlane+plane)&1, before[to]>>bit&1
					model[to] = model[to]&^(1<<bit) | uint32(rule)>>(3-2*s-d)&1<<bit
				}
			}
		}
		RasterOp(ctx, rule, a, b)
		for i, want := range model {
			if got := im.At(word(i%width), word(i/width)).planes(); got != want {
				t.Fatalf("pixel %d,%d is %b, want %b", i%width, i/width, got, want)
			}
		}
	})
}

func TestAMillionJoins(t *testing.T) {
	g := newGraphics(t)
	pic, corner := g.Point(Point{0, 0}), g.Point(Point{1, 1})
	for range 1_000_000 {
		pic = g.Join(pic, corner)
	}
	im := g.NewImage(3, 3, Off)
	im.Draw(t.Context(), pic, Point{0, 0}, Point{1, 1})
	if im.At(1, 1) != On || im.At(1, 0) != Off {
		t.Error("the diagonal was not drawn")
	}
	stopped, stop := context.WithCancel(t.Context())
	stop()
	if _, err := g.PNG(stopped, pic); err != context.Canceled {
		t.Errorf("a stopped run gave %v", err)
	}
}

func TestMalformedObjects(t *testing.T) {
	g := newGraphics(t)
	cycle := g.Colour(g.Point(Point{}), On)
	g.heap.Store(cycle, 0, cycle)
	im := g.NewImage(1, 1, Off)
	im.sheetWidth, im.Width = 100, 100
	for _, obj := range []word{cycle, im.Value(types.Image)} {
		if _, err := g.PNG(t.Context(), obj); err == nil || fault.From(err).Code != fault.Damaged {
			t.Errorf("%s gave %v", g.summary(obj), err)
		}
	}
}

func TestSVGTextStaysText(t *testing.T) {
	const text = `</text><script>alert("é & 'x'")</script>]]>`
	g := newGraphics(t)
	var svg struct {
		Text []string `xml:"text"`
	}
	err := xml.Unmarshal(g.SVG(t.Context(), g.Text(g.heap.String(text+"\x00\xff\uffff"), Point{0, 0}, Point{1, 0})), &svg)
	if err != nil || !slices.Equal(svg.Text, []string{text + " \ufffd\ufffd"}) {
		t.Errorf("got %q, %v", svg.Text, err)
	}
}

func smallPNG() []byte {
	var file bytes.Buffer
	png.Encode(&file, image.NewNRGBA(image.Rect(0, 0, 3, 2)))
	return file.Bytes()
}

func TestDecodePNG(t *testing.T) {
	g, file := newGraphics(t), smallPNG()
	if im, err := g.DecodePNG(t.Context(), bytes.NewReader(file)); err != nil || im.At(2, 1) != RGB(255, 255, 255) {
		t.Errorf("a transparent image did not become white: %v", err)
	}
	copy(file[16:], "\x00\x00\x7f\xff\x00\x00\x7f\xff")
	if _, err := g.DecodePNG(t.Context(), bytes.NewReader(file)); err == nil || !strings.Contains(err.Error(), "32767 by 32767") {
		t.Errorf("a huge image gave %v", err)
	}
}

func FuzzDecodePNG(f *testing.F) {
	f.Add(smallPNG())
	f.Fuzz(func(t *testing.T, file []byte) {
		if im, err := newGraphics(t).DecodePNG(t.Context(), bytes.NewReader(file)); err == nil {
			if c, err := png.DecodeConfig(bytes.NewReader(file)); err != nil || c.Width != im.Width || c.Height != im.Height {
				t.Errorf("loaded %d by %d from a file of %+v, %v", im.Width, im.Height, c, err)
			}
		}
	})
}
