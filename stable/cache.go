package stable

import (
	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stable/internal/disk"
)

// A cache holds verified pages, and replaces them by the clock rule. It takes
// its memory as it fills.
type cache struct {
	limit  int
	frames []frame
	index  map[Page]int32
	hand   int
	last   frame // of the latest hit
}

type frame struct {
	page   Page // 0 if the frame is vacant
	recent bool
	buf    *disk.Buffer
}

func newCache(size int64) *cache {
	return &cache{limit: int(max(size/block.Size, 1)), index: map[Page]int32{}}
}

func (c *cache) find(p Page) *disk.Buffer {
	if c.last.page == p {
		return c.last.buf
	}
	i, ok := c.index[p]
	if !ok {
		return nil
	}
	c.frames[i].recent = true
	c.last = c.frames[i]
	return c.last.buf
}

// add returns a buffer for the caller to fill with page p.
func (c *cache) add(p Page) *disk.Buffer {
	for ; ; c.hand++ {
		if c.hand == c.limit {
			c.hand = 0
		}
		if c.hand == len(c.frames) {
			c.frames = append(c.frames, frame{buf: new(disk.Buffer)})
		}
		f := &c.frames[c.hand]
		if f.recent {
			f.recent = false
			continue
		}
		delete(c.index, f.page)
		f.page, c.index[p] = p, int32(c.hand)
		c.last = *f
		c.hand++
		return f.buf
	}
}

func (c *cache) drop(p Page) {
	if i, ok := c.index[p]; ok {
		delete(c.index, p)
		c.frames[i].page, c.frames[i].recent = 0, false
		c.last = frame{}
	}
}

func (c *cache) clear() {
	for p := range c.index {
		c.drop(p)
	}
	c.hand = 0
}
