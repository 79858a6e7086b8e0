package body

import (
	"bytes"
	"slices"
	"testing"
)

func TestSizes(t *testing.T) {
	const self = 3<<43 | 5000000
	for _, test := range []struct {
		refs []uint64
		size int
	}{
		{nil, 1},
		{make([]uint64, 64), 3},
		{[]uint64{self + 1, self + 2, self - 20}, 4},
		{[]uint64{lowKeys - 1, self + 1}, 6},
		{[]uint64{keyMask, lowKeys, 1<<62 + lowKeys}, 1 + 7 + 4 + 10},
	} {
		p := AppendRefs(nil, self, test.refs)
		refs, data, err := Decode[uint64](nil, self, append(p, "data"...))
		if len(p) != test.size || err != nil || !slices.Equal(refs, test.refs) || string(data) != "data" {
			t.Errorf("%v takes %d bytes, want %d; it decodes to %v, %q, %v", test.refs, len(p), test.size, refs, data, err)
		}
	}
}

// FuzzDecode checks that whatever decodes does so again when it is encoded anew,
// and when it arrives in two pieces.
func FuzzDecode(f *testing.F) {
	f.Add(uint64(1<<30), append(AppendRefs(nil, 1<<30, []uint64{7, 0, 0, 1 << 62, 1<<30 + 1}), "data"...), uint(4))
	f.Fuzz(func(t *testing.T, self uint64, p []byte, cut uint) {
		self &= keyMask
		refs, data, err := Decode(nil, self, p)
		if err != nil {
			return
		}
		again, rest, err := Decode(nil, self, append(AppendRefs(nil, self, refs), data...))
		if err != nil || !slices.Equal(again, refs) || !bytes.Equal(rest, data) {
			t.Fatalf("%v became %v, %v", refs, again, err)
		}
		d, p, _ := NewDecoder(self, p)
		cut %= uint(len(p) + 1)
		again, rest, _ = d.Next(nil, p[:cut])
		again, rest, err = d.Next(again, slices.Concat(rest, p[cut:]))
		if err != nil || !d.Done() || !slices.Equal(again, refs) || !bytes.Equal(rest, data) {
			t.Fatalf("in pieces, %v became %v, %v", refs, again, err)
		}
	})
}
