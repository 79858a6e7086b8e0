package storegc

import (
	"container/heap"
	"iter"
	"maps"
	"math/bits"
	"slices"

	"github.com/pvm/pvm/pstore"
)

// marks is the set of keys found so far, and among them the grey ones, whose
// refs are yet to be followed.
//
// There is no stack, so the shape of the graph costs nothing. Grey keys come out
// in ascending passes, like the floors that a lift calls at; since objects lie
// in order of key, a pass reads each page about once.
type marks struct {
	chunks        map[pstore.Key]*chunk // by first key
	last          *chunk                // the one looked up last
	current       *chunk                // the one being emptied of grey keys
	ahead, behind chunkHeap             // the others that have any
}

const chunkKeys = 256

type chunk struct {
	first        pstore.Key
	marked, grey [chunkKeys / 64]uint64
	queued       bool
}

func newMarks() *marks {
	start := &chunk{queued: true}
	return &marks{chunks: map[pstore.Key]*chunk{0: start}, last: start, current: start}
}

// locate returns the chunk for key, or nil, and the key's word and bit in it.
func (m *marks) locate(key pstore.Key) (c *chunk, word pstore.Key, bit uint64) {
	if c = m.last; c.first != key-key%chunkKeys {
		if c = m.chunks[key-key%chunkKeys]; c != nil {
			m.last = c
		}
	}
	return c, key % chunkKeys / 64, 1 << (key % 64)
}

func (m *marks) has(key pstore.Key) bool {
	c, word, bit := m.locate(key)
	return c != nil && c.marked[word]&bit != 0
}

// shade makes a key grey, unless it is nil or marked already.
func (m *marks) shade(key pstore.Key) { m.paint(key, false) }

// revisit makes a key grey even if its refs have been followed.
func (m *marks) revisit(key pstore.Key) { m.paint(key, true) }

func (m *marks) paint(key pstore.Key, again bool) {
	c, word, bit := m.locate(key)
	if c == nil {
		c = &chunk{first: key - key%chunkKeys}
		m.chunks[c.first] = c
	}
	if key == 0 || c.marked[word]&bit != 0 && !again {
		return
	}
	c.marked[word] |= bit
	c.grey[word] |= bit
	switch {
	case c.queued:
	case c.first > m.current.first:
		heap.Push(&m.ahead, c)
	default:
		heap.Push(&m.behind, c)
	}
	c.queued = true
}

// next takes a grey key, or returns nil if there is none.
func (m *marks) next() pstore.Key {
	for {
		c := m.current
		for word, grey := range c.grey {
			if grey != 0 {
				c.grey[word] &= grey - 1
				return c.first + pstore.Key(64*word+bits.TrailingZeros64(grey))
			}
		}
		if len(m.ahead) == 0 {
			m.ahead, m.behind = m.behind, m.ahead
		}
		if len(m.ahead) == 0 {
			return 0
		}
		c.queued = false
		m.current = heap.Pop(&m.ahead).(*chunk)
	}
}

// all yields the marked keys in ascending order.
func (m *marks) all() iter.Seq[pstore.Key] {
	return func(yield func(pstore.Key) bool) {
		for _, first := range slices.Sorted(maps.Keys(m.chunks)) {
			for i := range pstore.Key(chunkKeys) {
				if m.has(first+i) && !yield(first+i) {
					return
				}
			}
		}
	}
}

// A chunkHeap has the chunk of the lowest keys on top.
type chunkHeap []*chunk

func (h chunkHeap) Len() int           { return len(h) }
func (h chunkHeap) Less(i, j int) bool { return h[i].first < h[j].first }
func (h chunkHeap) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *chunkHeap) Push(c any)        { *h = append(*h, c.(*chunk)) }

func (h *chunkHeap) Pop() any {
	c := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return c
}
