package graphics

import (
	"fmt"
	"image/color"
	"strings"

	"github.com/pvm/pvm/internal/fault"
)

// MaxDepth is the most planes that a pixel has.
const MaxDepth = 24

// A Pixel has plane i in bit i, and above them its depth less one. Any word
// reads as some pixel.
type Pixel word

// The pixels of one plane.
const (
	Off Pixel = iota
	On
)

func newPixel(planes uint32, depth int) Pixel { return Pixel(depth-1)<<MaxDepth | Pixel(planes) }

func allOn(depth int) uint32 { return 1<<depth - 1 }

// Depth returns the number of planes.
func (p Pixel) Depth() int { return int(min(uint64(p)>>MaxDepth, MaxDepth-1)) + 1 }

func (p Pixel) planes() uint32 { return uint32(p) & allOn(p.Depth()) }

// Append returns the planes of p followed by those of q.
func (p Pixel) Append(q Pixel) Pixel {
	depth := p.Depth() + q.Depth()
	if depth > MaxDepth {
		fault.Throwf(fault.Argument, "a pixel has at most %d planes, and this would have %d", MaxDepth, depth)
	}
	return newPixel(p.planes()|q.planes()<<p.Depth(), depth)
}

// Planes returns count planes of p, from the one numbered first.
func (p Pixel) Planes(first, count word) Pixel {
	checkPlanes(first, count, p.Depth())
	return newPixel(p.planes()>>first&allOn(int(count)), int(count))
}

func checkPlanes(first, count word, depth int) {
	if first < 0 || count < 1 || count > word(depth)-first {
		fault.Throwf(fault.Bounds, "cannot select the planes ( %d | %d ): they run from 0 to %d", first, count, depth-1)
	}
}

// RGB returns the pixel that has eight planes each of red, green and blue.
func RGB(r, g, b word) Pixel {
	if uint64(r|g|b) > 255 {
		fault.Throwf(fault.Argument, "red, green and blue run from 0 to 255, so rgb( %d,%d,%d ) is no colour", r, g, b)
	}
	return newPixel(uint32(r|g<<8|b<<16), MaxDepth)
}

// String spells the pixel as a program would.
func (p Pixel) String() string {
	if c := colourOf(p.planes(), p.Depth()); p.Depth() == MaxDepth {
		return fmt.Sprintf("rgb( %d,%d,%d )", c.R, c.G, c.B)
	}
	names := make([]string, p.Depth())
	for i := range names {
		names[i] = [...]string{"off", "on"}[p>>i&1]
	}
	return strings.Join(names, " & ")
}

// colourOf says how planes look: one is ink on paper, three and 24 are red,
// green and blue, and any other number a level of grey.
func colourOf(planes uint32, depth int) color.RGBA {
	switch depth {
	case 1:
		planes ^= 1
	case 3:
		return color.RGBA{uint8(planes & 1 * 255), uint8(planes >> 1 & 1 * 255), uint8(planes >> 2 * 255), 255}
	case MaxDepth:
		return color.RGBA{uint8(planes), uint8(planes >> 8), uint8(planes >> 16), 255}
	}
	level := uint8(planes * 255 / allOn(depth))
	return color.RGBA{level, level, level, 255}
}

// at returns the planes of the given depth that look most like p. With one
// plane every colour but white is ink, so that no line vanishes.
func (p Pixel) at(depth int) uint32 {
	c := colourOf(p.planes(), p.Depth())
	r, g, b := uint32(c.R), uint32(c.G), uint32(c.B)
	switch depth {
	case p.Depth():
		return p.planes()
	case 1:
		return min(255-r&g&b, 1)
	case 3:
		return r>>7 | g>>7<<1 | b>>7<<2
	case MaxDepth:
		return r | g<<8 | b<<16
	}
	return (uint32(color.GrayModel.Convert(c).(color.Gray).Y)*allOn(depth) + 127) / 255
}
