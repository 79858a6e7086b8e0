package heap_test

import (
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/memory/object"
)

// Characters of three bytes lie across the joins between pieces.
func TestReadString(t *testing.T) {
	h, err := heap.New(256 << 20)
	if err != nil {
		t.Fatal(err)
	}
	defer h.Spaces.Free()
	broken := errors.New("broken")
	for _, text := range []string{"", "é", strings.Repeat("x", 1<<20), strings.Repeat("x", 5<<20), strings.Repeat("€", 4<<20)} {
		s, err := h.ReadString(strings.NewReader(text))
		if err != nil || object.Text(s) != text {
			t.Fatalf("%d bytes did not read back: %v", len(text), err)
		}
		if _, extent := object.Contents(s); extent != object.NewExtent(len(text), utf8.RuneCountInString(text)) {
			t.Errorf("%d bytes have the extent %v", len(text), extent)
		}
		if _, err := h.ReadString(io.MultiReader(strings.NewReader(text), iotest.ErrReader(broken))); err != broken {
			t.Errorf("an error after %d bytes came back as %v", len(text), err)
		}
	}
}
