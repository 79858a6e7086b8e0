package heap_test

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/pvm/pvm/gc"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/memory/object"
)

// TestStringsAgainstModel joins and cuts strings at random, stray bytes and
// all, and compares each with Go's idea of its characters.
func TestStringsAgainstModel(t *testing.T) {
	h, err := heap.New(256 << 20)
	if err != nil {
		t.Fatal(err)
	}
	defer h.Spaces.Free()
	pieces := []string{"", "a", "é", "€", "😀", "\xe2", "\x82", "\xac", "\xff", strings.Repeat("x", 70), strings.Repeat("ü", 50)}
	var words [6]object.Word
	var model [6]string
	for i := range words {
		words[i] = h.String("")
	}
	collector := gc.New(h.Spaces, false)
	collector.AddRoots(func(_ bool, visit func(*object.Word)) {
		for i := range words {
			visit(&words[i])
		}
	})
	random := rand.New(rand.NewPCG(3, 4))
	for step := range 30_000 {
		to, from := random.IntN(len(words)), random.IntN(len(words))
		chars := strings.Split(model[from], "")
		switch choice := random.IntN(20); {
		case choice == 0 || len(chars) > 1000:
			start := random.IntN(len(chars) + 1)
			n := random.IntN(len(chars) - start + 1)
			words[to], model[to] = h.Substring(words[from], object.Word(start+1), object.Word(n)), strings.Join(chars[start:start+n], "")
		case choice == 1 && len(model[to]) < 1000:
			words[to], model[to] = h.Concat(words[from], words[to]), model[from]+model[to]
		case choice == 2:
			collector.Compact()
		case choice < 8 && len(chars) > 0:
			i := random.IntN(len(chars))
			if got := object.Text(h.Substring(words[from], object.Word(i+1), 1)); got != chars[i] {
				t.Fatalf("step %d: character %d is %q, not %q", step, i+1, got, chars[i])
			}
		default:
			if piece := pieces[random.IntN(len(pieces))]; choice == 8 {
				words[to], model[to] = h.Concat(words[from], h.String(piece)), model[from]+piece
			} else {
				words[from], model[from] = h.Concat(words[from], h.String(piece)), model[from]+piece
			}
		}
		for _, i := range [...]int{to, from} {
			_, extent := object.Contents(words[i])
			if object.Text(words[i]) != model[i] || extent.Chars() != len([]rune(model[i])) {
				t.Fatalf("step %d: got %q of %d characters, want %q", step, object.Text(words[i]), extent.Chars(), model[i])
			}
			if len(model[i]) <= 1 && words[i] != h.String(model[i]) {
				t.Fatalf("step %d: there are two objects for %q", step, model[i])
			}
		}
	}
}

func TestAppendingAllocatesLinearly(t *testing.T) {
	h, err := heap.New(256 << 20)
	if err != nil {
		t.Fatal(err)
	}
	defer h.Spaces.Free()
	const n = 200_000
	s, piece := h.String(""), h.String("é")
	for range n {
		s = h.Concat(s, piece)
	}
	if allocated := h.Spaces.OldSize() + int64(h.Spaces.Top-h.Spaces.NurseryBase); allocated > 60*n {
		t.Errorf("%d appends allocated %d bytes", n, allocated)
	}
}
