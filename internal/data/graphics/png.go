package graphics

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"io"
	"slices"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
)

// MaxLoaded is the most pixels that a PNG file may have. A small file can claim
// any number, and decoding holds them all in Go's memory.
const MaxLoaded = 1 << 26

// PNG returns a #pixel, a #cpixel or a pic as a PNG file. A pic is drawn on a
// white page that it fills. Unlike the rest of the package it returns its error,
// for callers outside the machine.
func (g *Graphics) PNG(ctx context.Context, obj word) (data []byte, err error) {
	defer fault.Catch(&err)
	var im Image
	switch shape := g.shapeOf(obj); shape.Type {
	case types.Image, types.ConstImage:
		im = g.Open(obj)
	case types.Pic:
		p := g.pageFor(ctx, obj)
		im = g.NewImage(word(p.width), word(p.height), RGB(255, 255, 255))
		g.plot(ctx, obj, &canvas{Image: im, ctx: ctx, view: p.view, face: p.face})
	default:
		return nil, fault.New(fault.Class, "a %s is not an image or a pic", shape)
	}
	var file bytes.Buffer
	err = png.Encode(&file, newRows(ctx, im))
	return file.Bytes(), err
}

// rows shows an Image to the encoder, one row at a time.
type rows struct {
	im     Image
	ctx    context.Context
	model  color.Model
	pixels []uint32
	y      int // of those pixels, from the top
	planes uint32
	colour color.Color // of those planes, which saves boxing it again
}

// twoTone is rows for an image of one plane, which a palette keeps so.
type twoTone struct{ *rows }

var inkOnPaper = color.Palette{color.White, color.Black}

func newRows(ctx context.Context, im Image) image.Image {
	r := &rows{im: im, ctx: ctx, model: color.RGBAModel, pixels: make([]uint32, im.Width), y: -1, colour: colourOf(0, im.Depth)}
	if im.Depth == 1 {
		r.model = inkOnPaper
		return twoTone{r}
	}
	return r
}

func (r *rows) ColorModel() color.Model { return r.model }
func (r *rows) Bounds() image.Rectangle { return image.Rect(0, 0, r.im.Width, r.im.Height) }
func (r *rows) Opaque() bool            { return true }

func (r *rows) At(x, y int) color.Color {
	if planes := r.planesAt(x, y); planes != r.planes {
		r.planes, r.colour = planes, colourOf(planes, r.im.Depth)
	}
	return r.colour
}

func (t twoTone) ColorIndexAt(x, y int) uint8 { return uint8(t.planesAt(x, y)) }

func (r *rows) planesAt(x, y int) uint32 {
	if y != r.y {
		heed(r.ctx)
		r.y = y
		r.im.read(0, r.im.Height-1-y, r.pixels)
	}
	return r.pixels[x]
}

// DecodePNG returns the image in a PNG file, or what is wrong with the file.
// What is transparent becomes white.
func (g *Graphics) DecodePNG(ctx context.Context, file io.Reader) (Image, error) {
	decoded, err := g.decode(bufio.NewReader(file))
	if _, malformed := errors.AsType[png.FormatError](err); malformed || errors.Is(err, io.ErrUnexpectedEOF) {
		return Image{}, fmt.Errorf("the PNG file is damaged or cut short (%w)", err)
	} else if err != nil {
		return Image{}, err
	}
	white, size := RGB(255, 255, 255), decoded.Bounds().Size()
	if palette, ok := decoded.ColorModel().(color.Palette); ok && slices.EqualFunc(palette, inkOnPaper, sameColour) {
		white = Off
	}
	im := g.NewImage(word(size.X), word(size.Y), white)
	row, pixels := image.NewRGBA(image.Rect(0, 0, size.X, 1)), make([]uint32, size.X)
	for y := range size.Y {
		heed(ctx)
		draw.Draw(row, row.Rect, image.White, image.Point{}, draw.Src)
		draw.Draw(row, row.Rect, decoded, image.Pt(0, y), draw.Over)
		for x := range pixels {
			c := row.Pix[4*x:]
			pixels[x] = RGB(word(c[0]), word(c[1]), word(c[2])).at(im.Depth)
		}
		im.write(0, size.Y-1-y, pixels)
	}
	return im, nil
}

func sameColour(a, b color.Color) bool {
	return color.RGBA64Model.Convert(a) == color.RGBA64Model.Convert(b)
}

// decode checks the size that a file claims before it decodes any pixels.
func (g *Graphics) decode(file *bufio.Reader) (image.Image, error) {
	// The signature, and the length and name of the chunk that must come first.
	const start = "\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR"
	head, err := file.Peek(len(start) + 8)
	if err != nil && err != io.EOF {
		return nil, err
	} else if err != nil || !bytes.HasPrefix(head, []byte(start)) {
		return nil, errors.New("it is not a PNG file")
	}
	width, height := int(binary.BigEndian.Uint32(head[len(start):])), int(binary.BigEndian.Uint32(head[len(start)+4:]))
	if max(width, height) > MaxSide || width*height > MaxLoaded {
		return nil, fmt.Errorf("the image is %d by %d, and the limits are %d on a side and %d pixels in all", width, height, MaxSide, MaxLoaded)
	}
	g.heap.RequireRoom(4 * width * height)
	return png.Decode(file)
}
