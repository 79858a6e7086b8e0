package graphics

import (
	"context"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/owner"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// Limits on an image.
const (
	MaxSide   = 1 << 15
	MaxPixels = 1 << 28
)

// The pixels that an image and its windows share are a sheet: a vector of rows
// of square tiles, cut short at the top and the right. A tile is a vector of
// ints with two pixels in each, or is empty while it holds only the first fill.
const (
	tileSide             = 64
	tilesType types.Type = "***int"
)

// An Image is an unpacked #pixel or #cpixel, which is a window on a sheet. It
// is valid until the next collection.
type Image struct {
	Width, Height, Depth int

	g                       *Graphics
	tiles                   word
	sheetWidth, sheetHeight int
	fill                    uint32
	x, y, firstPlane        int
}

// NewImage returns an image whose pixels are all fill.
func (g *Graphics) NewImage(width, height word, fill Pixel) Image {
	if min(width, height) < 1 || max(width, height) > MaxSide || width*height > MaxPixels {
		fault.Throwf(fault.Argument, "an image cannot be %d by %d: each side is from 1 to %d, with at most %d pixels in all", width, height, MaxSide, MaxPixels)
	}
	im := Image{Width: int(width), Height: int(height), Depth: fill.Depth(), g: g, sheetWidth: int(width), sheetHeight: int(height), fill: fill.planes()}
	im.tiles = g.blankSheet(im.Width, im.Height)
	return im
}

func (g *Graphics) blankSheet(width, height int) word {
	h, shapes := g.heap, g.heap.Spaces.Shapes
	blank := h.Vector(shapes.Container("*int"), 0, 0, 0)
	tiles := h.Vector(shapes.Container(tilesType), 0, tilesAlong(height), object.Nil)
	for i := range tilesAlong(height) {
		h.Store(tiles, i, h.Vector(shapes.Container("**int"), 0, tilesAlong(width), blank))
	}
	return tiles
}

// Mend makes obj sound, if it is a salvaged image that has an empty vector for
// each lost one. Lost pixels return to the first fill.
func (g *Graphics) Mend(obj word) {
	if shape := g.shapeOf(obj); shape != g.image && shape != g.constImage {
		return
	}
	h := g.heap
	width, height := int(min(uint64(*obj.Slot(1)), MaxSide)), int(min(uint64(*obj.Slot(2)), MaxSide))
	if h.Len(h.Load(obj, 0)) == 0 {
		h.Store(obj, 0, g.blankSheet(width, height))
	}
	tiles := h.Load(obj, 0)
	for i := range h.Len(tiles) {
		if h.Len(h.Element(tiles, i)) == 0 {
			holder, slot := h.Locate(tiles, i)
			h.Store(holder, slot, h.Load(g.blankSheet(width, 1), 0))
		}
	}
}

func tilesAlong(side int) int { return (side + tileSide - 1) / tileSide }

// Value returns a new #pixel, or #cpixel, for the image.
func (im Image) Value(t types.Type) word {
	shape := im.g.image
	if t == types.ConstImage {
		shape = im.g.constImage
	}
	return im.g.heap.MakeWith(shape, im.tiles, word(im.sheetWidth), word(im.sheetHeight), word(im.fill),
		word(im.x), word(im.y), word(im.firstPlane), word(im.Width), word(im.Height), word(im.Depth))
}

// Open unpacks a #pixel or a #cpixel.
func (g *Graphics) Open(obj word) Image {
	n := func(i int) int { return int(uint32(*obj.Slot(i))) }
	im := Image{
		g: g, tiles: g.heap.Load(obj, 0), sheetWidth: n(1), sheetHeight: n(2), fill: uint32(n(3)),
		x: n(4), y: n(5), firstPlane: n(6), Width: n(7), Height: n(8), Depth: n(9),
	}
	require(min(im.Width, im.Height, im.Depth) > 0 && im.firstPlane+im.Depth <= MaxDepth &&
		im.x+im.Width <= im.sheetWidth && im.y+im.Height <= im.sheetHeight &&
		max(im.sheetWidth, im.sheetHeight) <= MaxSide && im.sheetWidth*im.sheetHeight <= MaxPixels &&
		g.heap.Len(im.tiles) == tilesAlong(im.sheetHeight), "an image")
	return im
}

func (im Image) checkPoint(x, y word) {
	if uint64(x) >= uint64(im.Width) || uint64(y) >= uint64(im.Height) {
		fault.Throwf(fault.Bounds, "the point %d,%d is outside the image, which runs from 0,0 to %d,%d", x, y, im.Width-1, im.Height-1)
	}
}

// From returns the window on all that is above and to the right of a point.
func (im Image) From(x, y word) Image {
	im.checkPoint(x, y)
	im.x, im.y, im.Width, im.Height = im.x+int(x), im.y+int(y), im.Width-int(x), im.Height-int(y)
	return im
}

// Cut returns the window of a size at the origin.
func (im Image) Cut(width, height word) Image {
	if min(width, height) < 1 || width > word(im.Width) || height > word(im.Height) {
		fault.Throwf(fault.Bounds, "a window here can be from 1 by 1 to %d by %d, but not %d by %d", im.Width, im.Height, width, height)
	}
	im.Width, im.Height = int(width), int(height)
	return im
}

// Planes returns the window on count planes, from the one numbered first.
func (im Image) Planes(first, count word) Image {
	checkPlanes(first, count, im.Depth)
	im.firstPlane, im.Depth = im.firstPlane+int(first), int(count)
	return im
}

// At returns the pixel at a point.
func (im Image) At(x, y word) Pixel {
	im.checkPoint(x, y)
	var planes [1]uint32
	im.read(int(x), int(y), planes[:])
	return newPixel(planes[0], im.Depth)
}

// A run is the part of a row of pixels that lies in one tile.
type run struct {
	row, tile     word // the tile is flat or empty
	column        int  // of the tile in the row
	start, length int  // among the tile's pixels
	words         int  // in the tile, once it is not empty
}

// runAt returns the run of at most n pixels from a point of the window.
func (im *Image) runAt(x, y, n int) run {
	h := im.g.heap
	x, y = x+im.x, y+im.y
	width, height := min(tileSide, im.sheetWidth-x/tileSide*tileSide), min(tileSide, im.sheetHeight-y/tileSide*tileSide)
	r := run{
		row: h.Element(im.tiles, y/tileSide), column: x / tileSide,
		start: y%tileSide*width + x%tileSide, length: min(n, width-x%tileSide), words: (width*height + 1) / 2,
	}
	require(r.column < h.Len(r.row), "an image")
	r.tile = h.Element(r.row, r.column)
	size := h.Len(r.tile)
	require(size == 0 || size == r.words, "an image")
	if size > 0 {
		// A run also ends with the tile's page, if it is paged.
		var slot int
		r.tile, slot = h.Locate(r.tile, r.start/2)
		r.start = 2*slot + r.start%2
		r.length = min(r.length, 2*len(object.Elements(r.tile))-r.start)
	}
	return r
}

// pixel returns all the planes of pixel i of a tile.
func (im *Image) pixel(tile []word, i int) uint32 {
	if len(tile) == 0 {
		return im.fill
	}
	return uint32(tile[i/2]>>(i%2*MaxDepth)) & allOn(MaxDepth)
}

// read fills pixels with the planes of those from a point rightwards.
func (im *Image) read(x, y int, pixels []uint32) {
	for len(pixels) > 0 {
		r := im.runAt(x, y, len(pixels))
		tile := object.Elements(r.tile)
		for i := range r.length {
			pixels[i] = im.pixel(tile, r.start+i) >> im.firstPlane & allOn(im.Depth)
		}
		x, pixels = x+r.length, pixels[r.length:]
	}
}

// write is the inverse of read. It touches only the tiles that it changes.
func (im *Image) write(x, y int, pixels []uint32) {
	mask := allOn(im.Depth) << im.firstPlane
	for len(pixels) > 0 {
		r := im.runAt(x, y, len(pixels))
		tile, touched := object.Elements(r.tile), false
		for i, planes := range pixels[:r.length] {
			at := r.start + i
			change := (im.pixel(tile, at) ^ planes<<im.firstPlane) & mask
			if change == 0 {
				continue
			}
			if !touched {
				tile, touched = im.touch(r), true
			}
			tile[at/2] ^= word(change) << (at % 2 * MaxDepth)
		}
		x, pixels = x+r.length, pixels[r.length:]
	}
}

// touch readies the tile of a run for a change, and returns its words.
func (im *Image) touch(r run) []word {
	h := im.g.heap
	holder, slot := h.Locate(r.row, r.column)
	if len(object.Elements(r.tile)) == 0 {
		r.tile = h.Vector(h.Spaces.Shapes.Container("*int"), 0, r.words, word(im.fill)<<MaxDepth|word(im.fill))
		h.Store(holder, slot, r.tile)
	}
	owner.Touch(h, holder)
	h.Touch(r.tile)
	return object.Elements(r.tile)
}

// RasterOp combines source into target, over the pixels and planes that both
// have. The bits of the rule, from the lowest, are the results when source and
// target are on and on, on and off, off and on, and off and off.
func RasterOp(ctx context.Context, rule word, source, target Image) {
	if uint64(rule) > 15 {
		fault.Throwf(fault.Argument, "%d is not a raster rule: they run from 0 to 15", rule)
	}
	target.Depth = min(target.Depth, source.Depth)
	width, height := min(source.Width, target.Width), min(source.Height, target.Height)
	when := func(bit int) uint32 { return -uint32(rule >> bit & 1) }
	both, onlySource, onlyTarget, neither := when(0), when(1), when(2), when(3)
	from, to := make([]uint32, width), make([]uint32, width)
	for y := range height {
		heed(ctx)
		if target.y > source.y {
			y = height - 1 - y // if they overlap, each row is read before it is written
		}
		source.read(0, y, from)
		target.read(0, y, to)
		for x, s := range from {
			t := to[x]
			to[x] = s&t&both | s&^t&onlySource | t&^s&onlyTarget | ^(s|t)&neither
		}
		target.write(0, y, to)
	}
}
