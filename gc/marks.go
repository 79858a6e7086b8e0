package gc

import (
	"math/bits"
	"slices"

	"github.com/pvm/pvm/internal/memory/object"
)

// marks has a bit for each word of the old space, set if the word is part of
// a live object. Counting the bits before an object tells where it will slide
// to, so objects need no forwarding word.
type marks struct {
	base   object.Word
	bits   []uint64
	before []int // for each element of bits, the live words before it
}

func (m *marks) reset(base, top object.Word) {
	n := int(top-base)/object.WordSize/64 + 1
	m.base = base
	m.bits = slices.Grow(m.bits[:0], n)[:n]
	m.before = slices.Grow(m.before[:0], n)[:n]
	clear(m.bits)
}

func (m *marks) index(address object.Word) uint { return uint(address-m.base) / object.WordSize }

func (m *marks) has(obj object.Word) bool {
	i := m.index(obj)
	return m.bits[i/64]>>(i%64)&1 != 0
}

// add marks an object's key word, header and body.
func (m *marks) add(obj object.Word) {
	i, n := m.index(obj)-1, uint(2+obj.Header().Size())
	for n > 0 {
		run := min(n, 64-i%64)
		m.bits[i/64] |= ^uint64(0) >> (64 - run) << (i % 64)
		i, n = i+run, n-run
	}
}

// count prepares for destination, once marking is over.
func (m *marks) count() {
	total := 0
	for i, b := range m.bits {
		m.before[i] = total
		total += bits.OnesCount64(b)
	}
}

// destination returns the address that the live word at address slides to.
func (m *marks) destination(address object.Word) object.Word {
	i := m.index(address)
	live := m.before[i/64] + bits.OnesCount64(m.bits[i/64]&(1<<(i%64)-1))
	return m.base + object.Word(live)*object.WordSize
}

// next returns the first live word at or after address, or nil.
func (m *marks) next(address object.Word) object.Word {
	for i := m.index(address); i/64 < uint(len(m.bits)); i += 64 - i%64 {
		if rest := m.bits[i/64] >> (i % 64); rest != 0 {
			return m.base + object.Word(i+uint(bits.TrailingZeros64(rest)))*object.WordSize
		}
	}
	return object.Nil
}
