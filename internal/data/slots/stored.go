package slots

import (
	"strings"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/memory/object"
)

// A Stored is the content of a slot as the store has it, in a form that outlasts a
// collection. Two are equal exactly when the store would write the same for them.
type Stored struct {
	word   object.Word // a scalar, nil or a key
	text   string
	inline bool
}

// StoredAt returns a slot of an object that the heap's Peek has made.
func StoredAt(h *heap.Heap, obj object.Word, i int) Stored {
	w := *obj.Slot(i)
	if w > 0 && h.Spaces.Shapes.Of(obj).Slot(i).Form == object.StringForm {
		return Stored{text: strings.Clone(object.Text(w)), inline: true}
	}
	return Stored{word: w}
}

// Restored returns the word for a slot. A pointer may be a key.
func (s Stored) Restored(h *heap.Heap) object.Word {
	if s.inline {
		return h.String(s.text)
	}
	return s.word
}
