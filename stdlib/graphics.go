package stdlib

import (
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/graphics"
	"github.com/pvm/pvm/internal/fault"
)

var graphicsEntries = []entry{
	{name: "on", help: "The pixel of one plane that is on.", forms: []form{
		{signature: "proc( -> pixel )", run: func(*Library, []word) word { return word(graphics.On) }},
	}},
	{name: "off", help: "The pixel of one plane that is off.", forms: []form{
		{signature: "proc( -> pixel )", run: func(*Library, []word) word { return word(graphics.Off) }},
	}},
	{name: "rgb", help: "The pixel of 24 planes with this much red, green and blue, each from 0 to 255.", forms: []form{
		{signature: "proc( int,int,int -> pixel )", run: func(_ *Library, a []word) word { return word(graphics.RGB(a[0], a[1], a[2])) }},
	}},
	{name: "pixel.depth", help: "The number of planes of a pixel.", forms: []form{
		{signature: "proc( pixel -> int )", run: func(_ *Library, a []word) word { return word(graphics.Pixel(a[0]).Depth()) }},
	}},
	{name: "X.dim", help: "The width of an image.", forms: []form{
		{signature: "proc( #pixel -> int )", run: (*Library).imageWidth}, {signature: "proc( #cpixel -> int )", run: (*Library).imageWidth},
	}},
	{name: "Y.dim", help: "The height of an image.", forms: []form{
		{signature: "proc( #pixel -> int )", run: (*Library).imageHeight}, {signature: "proc( #cpixel -> int )", run: (*Library).imageHeight},
	}},
	{name: "depth", help: "The number of planes of an image.", forms: []form{
		{signature: "proc( #pixel -> int )", run: (*Library).imageDepth}, {signature: "proc( #cpixel -> int )", run: (*Library).imageDepth},
	}},
	{name: "Pixel", help: "The pixel at x,y, counted from 0,0 at the bottom left.", forms: []form{
		{signature: "proc( #pixel,int,int -> pixel )", run: (*Library).pixelAt}, {signature: "proc( #cpixel,int,int -> pixel )", run: (*Library).pixelAt},
	}},
	{name: "raster.op", help: "Combines the first image into the second by a rule from 0 to 15.", forms: []form{
		{signature: "proc( int,#pixel,#pixel )", run: (*Library).rasterOp}, {signature: "proc( int,#cpixel,#pixel )", run: (*Library).rasterOp},
	}},
	{name: "draw", help: "Draws the part of a picture from xmin to xmax and from ymin to ymax over the whole of an image.", forms: []form{
		{signature: "proc( #pixel,pic,real,real,real,real )", run: func(l *Library, a []word) word {
			l.Graphics.Open(a[0]).Draw(l.Machine.Context(), a[1], pointOf(a[2], a[4]), pointOf(a[3], a[5]))
			return 0
		}},
	}},
	{name: "save.svg", help: "Writes a picture as an SVG file.", forms: []form{
		{signature: "proc( string,pic )", run: func(l *Library, a []word) word {
			return l.writeFile(a[0], l.Graphics.SVG(l.Machine.Context(), a[1]))
		}},
	}},
	{name: "save.png", help: "Writes an image, or a picture on a white page, as a PNG file.", forms: []form{
		{signature: "proc( string,#pixel )", run: (*Library).savePNG}, {signature: "proc( string,#cpixel )", run: (*Library).savePNG},
		{signature: "proc( string,pic )", run: (*Library).savePNG},
	}},
	{name: "load.png", help: "The image in a PNG file.", forms: []form{{signature: "proc( string -> #pixel )", run: (*Library).loadPNG}}},

	// The compiler turns the clauses and operators into calls of these.
	{name: "pic.point", hidden: true, forms: []form{
		{signature: "proc( real,real -> pic )", run: func(l *Library, a []word) word { return l.Graphics.Point(pointOf(a[0], a[1])) }},
	}},
	{name: "pic.join", hidden: true, forms: []form{
		{signature: "proc( pic,pic -> pic )", run: func(l *Library, a []word) word { return l.Graphics.Join(a[0], a[1]) }},
	}},
	{name: "pic.combine", hidden: true, forms: []form{
		{signature: "proc( pic,pic -> pic )", run: func(l *Library, a []word) word { return l.Graphics.Combine(a[0], a[1]) }},
	}},
	{name: "pic.shift", hidden: true, forms: []form{
		{signature: "proc( pic,real,real -> pic )", run: func(l *Library, a []word) word {
			return l.Graphics.Transform(a[0], graphics.Shift(a[1].Real(), a[2].Real()))
		}},
	}},
	{name: "pic.scale", hidden: true, forms: []form{
		{signature: "proc( pic,real,real -> pic )", run: func(l *Library, a []word) word {
			return l.Graphics.Transform(a[0], graphics.Scale(a[1].Real(), a[2].Real()))
		}},
	}},
	{name: "pic.rotate", hidden: true, forms: []form{
		{signature: "proc( pic,real -> pic )", run: func(l *Library, a []word) word { return l.Graphics.Transform(a[0], graphics.Rotate(a[1].Real())) }},
	}},
	{name: "pic.text", hidden: true, forms: []form{
		{signature: "proc( string,real,real,real,real -> pic )", run: func(l *Library, a []word) word {
			return l.Graphics.Text(a[0], pointOf(a[1], a[2]), pointOf(a[3], a[4]))
		}},
	}},
	{name: "pic.colour", hidden: true, forms: []form{
		{signature: "proc( pic,pixel -> pic )", run: func(l *Library, a []word) word { return l.Graphics.Colour(a[0], graphics.Pixel(a[1])) }},
	}},
	{name: "pixel.append", hidden: true, forms: []form{
		{signature: "proc( pixel,pixel -> pixel )", run: func(_ *Library, a []word) word { return word(graphics.Pixel(a[0]).Append(graphics.Pixel(a[1]))) }},
	}},
	{name: "pixel.planes", hidden: true, forms: []form{
		{signature: "proc( pixel,int,int -> pixel )", run: func(_ *Library, a []word) word { return word(graphics.Pixel(a[0]).Planes(a[1], a[2])) }},
	}},
	{name: "image.new", hidden: true, forms: []form{
		{signature: "proc( int,int,pixel -> #pixel )", run: func(l *Library, a []word) word {
			return l.Graphics.NewImage(a[0], a[1], graphics.Pixel(a[2])).Value(types.Image)
		}},
	}},
	{name: "image.constant", hidden: true, forms: []form{
		{signature: "proc( #pixel -> #cpixel )", run: func(l *Library, a []word) word { return l.Graphics.Open(a[0]).Value(types.ConstImage) }},
	}},
	{name: "image.planes", hidden: true, forms: []form{
		{signature: "proc( #pixel,int,int -> #pixel )", run: (*Library).planes}, {signature: "proc( #cpixel,int,int -> #cpixel )", run: (*Library).planes},
	}},
	{name: "image.from", hidden: true, forms: []form{
		{signature: "proc( #pixel,int,int -> #pixel )", run: (*Library).windowFrom}, {signature: "proc( #cpixel,int,int -> #cpixel )", run: (*Library).windowFrom},
	}},
	{name: "image.window", hidden: true, forms: []form{
		{signature: "proc( #pixel,int,int,int,int -> #pixel )", run: (*Library).window},
		{signature: "proc( #cpixel,int,int,int,int -> #cpixel )", run: (*Library).window},
	}},
}

func pointOf(x, y word) graphics.Point { return graphics.Point{X: x.Real(), Y: y.Real()} }

func (l *Library) imageWidth(a []word) word  { return word(l.Graphics.Open(a[0]).Width) }
func (l *Library) imageHeight(a []word) word { return word(l.Graphics.Open(a[0]).Height) }
func (l *Library) imageDepth(a []word) word  { return word(l.Graphics.Open(a[0]).Depth) }
func (l *Library) pixelAt(a []word) word     { return word(l.Graphics.Open(a[0]).At(a[1], a[2])) }

func (l *Library) planes(a []word) word {
	return l.Graphics.Open(a[0]).Planes(a[1], a[2]).Value(l.heap.Spaces.Shapes.Of(a[0]).Type)
}

// windowFrom takes an image, x and y.
func (l *Library) windowFrom(a []word) word {
	return l.Graphics.Open(a[0]).From(a[1], a[2]).Value(l.heap.Spaces.Shapes.Of(a[0]).Type)
}

// window takes an image, a width, a height, x and y.
func (l *Library) window(a []word) word {
	return l.Graphics.Open(a[0]).From(a[3], a[4]).Cut(a[1], a[2]).Value(l.heap.Spaces.Shapes.Of(a[0]).Type)
}

func (l *Library) rasterOp(a []word) word {
	graphics.RasterOp(l.Machine.Context(), a[0], l.Graphics.Open(a[1]), l.Graphics.Open(a[2]))
	return 0
}

func (l *Library) savePNG(a []word) word {
	data, err := l.Graphics.PNG(l.Machine.Context(), a[1])
	if err != nil {
		fault.Throw(err)
	}
	return l.writeFile(a[0], data)
}

func (l *Library) loadPNG(a []word) word {
	file := l.openToRead(kept(a[0]))
	defer file.Close()
	im, err := l.Graphics.DecodePNG(l.Machine.Context(), interruptible{file, l})
	checkFile(err, "read", file.Name())
	return im.Value(types.Image)
}
