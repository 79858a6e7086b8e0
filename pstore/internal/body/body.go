// Package body encodes an object's refs and data, alike in pages and the log.
//
// A body is the number of refs as a uvarint, then the refs, then the data. Each
// uvarint among the refs is told by its low bits:
//
//	d<<1        the key at zigzag distance d from the last such key, or at
//	            first from the object's own
//	k<<2 | 1    the low key k, which does not count as the last key
//	n<<2 | 3    n+1 nils, at most 32
package body

import (
	"encoding/binary"
	"errors"
)

const (
	keyMask = 1<<63 - 1
	lowKeys = 1 << 20
	maxNils = 32
)

// ErrMalformed is the error for bytes that no encoder wrote.
var ErrMalformed = errors.New("its refs are malformed")

// AppendRefs appends the part of a body that precedes the data. The top bit of
// each key must be clear.
func AppendRefs[K ~uint64](p []byte, self K, refs []K) []byte {
	p = binary.AppendUvarint(p, uint64(len(refs)))
	last := self
	for i := 0; i < len(refs); i++ {
		switch ref := refs[i]; {
		case ref == 0:
			n := 0
			for n+1 < maxNils && i+1 < len(refs) && refs[i+1] == 0 {
				n, i = n+1, i+1
			}
			p = append(p, byte(n<<2|3))
		case ref < lowKeys:
			p = binary.AppendUvarint(p, uint64(ref)<<2|1)
		default:
			d := int64((ref-last)<<1) >> 1 // modulo 2**63, to leave room for the tag
			p = binary.AppendUvarint(p, uint64(d<<1^d>>63)<<1)
			last = ref
		}
	}
	return p
}

// Decode appends the refs of a body to refs, and returns its data too.
func Decode[K ~uint64](refs []K, self K, p []byte) (_ []K, data []byte, err error) {
	d, p, err := NewDecoder(self, p)
	if err != nil {
		return refs, nil, err
	}
	if uint64(cap(refs)-len(refs)) < d.left && d.left <= maxNils*uint64(len(p)) {
		refs = append(make([]K, 0, uint64(len(refs))+d.left), refs...)
	}
	if refs, p, err = d.Next(refs, p); err == nil && !d.Done() {
		err = ErrMalformed
	}
	return refs, p, err
}

// A Decoder reads the refs of a body that arrives in pieces.
type Decoder[K ~uint64] struct {
	left uint64
	last K
}

// NewDecoder reads the start of the first piece, and returns the rest of it.
func NewDecoder[K ~uint64](self K, p []byte) (Decoder[K], []byte, error) {
	count, n := binary.Uvarint(p)
	if n <= 0 {
		return Decoder[K]{}, nil, ErrMalformed
	}
	return Decoder[K]{count, self}, p[n:], nil
}

// Done reports whether all the refs have been read.
func (d *Decoder[K]) Done() bool { return d.left == 0 }

// Next appends the refs that lie wholly in p, and returns the bytes after them.
func (d *Decoder[K]) Next(refs []K, p []byte) (_ []K, rest []byte, err error) {
	for d.left > 0 {
		word, n := binary.Uvarint(p)
		if n == 0 {
			break
		}
		if n < 0 {
			return refs, nil, ErrMalformed
		}
		p = p[n:]
		d.left--
		switch value := word >> 2; word & 3 {
		case 1:
			refs = append(refs, K(value))
		case 3:
			if value >= maxNils || value > d.left {
				return refs, nil, ErrMalformed
			}
			d.left -= value
			refs = append(refs, make([]K, value+1)...)
		default:
			d.last = (d.last + K(value^-(word>>1&1))) & keyMask
			refs = append(refs, d.last)
		}
	}
	return refs, p, nil
}
