package blob

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pvm/pvm/gc"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// A bench is a heap whose roots are the blobs in held.
type bench struct {
	*Blobs
	*rand.Rand
	collector *gc.Collector
	held      []word
}

func newBench(t *testing.T, leafSize, fanout int, seed uint64) *bench {
	h, err := heap.New(1 << 28)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(h.Spaces.Free)
	b := &bench{Blobs: New(h, leafSize, fanout), Rand: rand.New(rand.NewPCG(seed, 0)), collector: gc.New(h.Spaces, false)}
	b.held = []word{b.Make()}
	b.collector.AddRoots(func(_ bool, visit func(*word)) {
		for i := range b.held {
			visit(&b.held[i])
		}
	})
	return b
}

func (b *bench) random(n int) []byte {
	text := make([]byte, n)
	for i := range text {
		text[i] = byte(b.Uint32())
	}
	return text
}

func (b *bench) all(blob word) []byte { return b.Read(blob, 1, b.Size(blob)) }

// walk calls visit on each part of a tree, parents first.
func (b *bench) walk(t tree, visit func(tree)) {
	if visit(t); t.height > 0 {
		for _, child := range b.node(t).children() {
			b.walk(child, visit)
		}
	}
}

func (b *bench) verify(blob word) error {
	return fault.Try(func() {
		b.Verify(blob)
		b.walk(b.open(blob), func(t tree) { b.Verify(t.root) })
	})
}

func TestAgainstAByteSlice(t *testing.T) {
	for seed := range uint64(40) {
		b := newBench(t, 2+int(seed%7), 3+int(seed%4), seed)
		models := [][]byte{nil}
		for step := range 400 {
			blob, model := b.held[0], models[0]
			at := b.IntN(len(model) + 1)
			text, n := b.random(b.IntN(1<<b.IntN(9))), b.IntN(1+(len(model)-at)>>b.IntN(6))
			switch b.IntN(7) {
			case 0, 1:
				b.Insert(blob, at+1, string(text))
				model = slices.Insert(model, at, text...)
			case 2:
				b.Append(blob, string(text))
				model = append(model, text...)
			case 3:
				b.Write(blob, at+1, string(text))
				model = append(model, text[copy(model[at:], text):]...)
			case 4, 5:
				b.Delete(blob, at+1, n)
				model = slices.Delete(model, at, at+n)
			default:
				if !bytes.Equal(b.Read(blob, at+1, n), model[at:at+n]) {
					t.Fatalf("seed %d, step %d: misread %d bytes at offset %d", seed, step, n, at)
				}
				b.held, models = append(b.held, b.Version(blob)), append(models, slices.Clone(model))
				b.collector.Compact()
			}
			models[0] = model
			if err := b.verify(b.held[0]); err != nil || !bytes.Equal(b.all(b.held[0]), model) {
				t.Fatalf("seed %d, step %d: the blob is not its model, or is unsound: %v", seed, step, err)
			}
		}
		for i, model := range models {
			if !bytes.Equal(b.all(b.held[i]), model) {
				t.Fatalf("seed %d: version %d has changed", seed, i)
			}
		}
	}
}

func TestThePapersExample(t *testing.T) {
	b := newBench(t, 200, 3, 0)
	blob, text := b.held[0], b.random(786)
	leaf := func(from, to int) tree { return b.newLeaf(string(text[from:to])) }
	left := b.newNode([]tree{leaf(0, 120), leaf(120, 282), leaf(282, 421)})
	right := b.newNode([]tree{leaf(421, 613), leaf(613, 786)})
	b.plant(blob, b.newNode([]tree{left, right}))
	if ends := b.node(b.open(blob)).ends(); b.verify(blob) != nil || !slices.Equal(ends, []word{421, 786}) {
		t.Fatalf("the root's counts are %v, error: %v", ends, b.verify(blob))
	}
	second, third := b.text(b.node(left).child(1)), b.text(b.node(left).child(2))
	if string(b.Read(blob, 250, 51)) != second[129:162]+third[:18] {
		t.Error("bytes 250 to 300 are not the second leaf's from 130, and 18 of the third's")
	}
	if b.Read(blob, 713, 1)[0] != b.text(b.node(right).child(1))[99] {
		t.Error("byte 713 is not the last leaf's 100th")
	}
	version := b.Version(blob)
	b.Delete(blob, 751, 36)
	root := b.node(b.open(blob))
	if !slices.Equal(root.ends(), []word{421, 750}) || root.child(0) != left || b.node(root.child(1)).child(0) != b.node(right).child(0) {
		t.Errorf("deleting 36 bytes leaves the counts %v, or copies more than their path", root.ends())
	}
	if !bytes.Equal(b.all(version), text) || !bytes.Equal(b.all(blob), text[:750]) {
		t.Error("the blob or its version has the wrong bytes")
	}
}

func TestAppendsFillAllButTwoLeaves(t *testing.T) {
	b := newBench(t, 100, Fanout, 0)
	for b.Size(b.held[0]) < 6000 {
		b.Append(b.held[0], string(b.random(b.IntN(250))))
	}
	var sizes []int
	b.walk(b.open(b.held[0]), func(t tree) {
		if t.height == 0 {
			sizes = append(sizes, t.size)
		}
	})
	if slices.Min(sizes[:len(sizes)-2]) != 100 {
		t.Errorf("the leaves hold %v", sizes)
	}
}

func TestMendingPutsZerosForWhatIsLost(t *testing.T) {
	for seed := range uint64(100) {
		b := newBench(t, 2+int(seed%7), 3+int(seed%4), seed)
		blob, model := b.held[0], b.random(1+b.IntN(2000))
		b.Append(blob, string(model))
		holder, lost, offset := blob, b.open(blob), 0
		slot := rootSlot(lost.height)
		for lost.height > 0 && b.IntN(4) > 0 {
			n := b.node(lost)
			slot = b.IntN(n.count())
			holder, lost, offset = n.obj, n.child(slot), offset+n.start(slot)
		}
		*holder.Slot(slot) = object.Nil
		if !fault.Is(b.verify(blob), fault.Damaged) {
			t.Fatalf("seed %d: the loss is not noticed", seed)
		}
		b.Mend(holder)
		clear(model[offset:][:lost.size])
		if err := b.verify(blob); err != nil || !bytes.Equal(b.all(blob), model) {
			t.Fatalf("seed %d: the mended blob is wrong, error: %v", seed, err)
		}
	}
}

// TestWrongCountsAreDamage spoils each number in use in a header and its root.
func TestWrongCountsAreDamage(t *testing.T) {
	b := newBench(t, 4, 3, 0)
	blob := b.held[0]
	b.Append(blob, string(b.random(36)))
	root := b.open(blob).root
	numbers := []*word{blob.Slot(sizeSlot), blob.Slot(heightSlot)}
	for i := range root.Body()[3:] {
		numbers = append(numbers, root.Slot(3+i))
	}
	for i, number := range numbers {
		for _, change := range []word{-1, 1, 1 << 62, -1 << 62} {
			*number += change
			if err := fault.Try(func() { b.all(blob) }); !fault.Is(err, fault.Damaged) || b.verify(blob) == nil {
				t.Errorf("adding %d to number %d gives the error %v", change, i, err)
			}
			*number -= change
		}
	}
}
