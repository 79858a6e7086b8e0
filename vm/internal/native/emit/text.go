package emit

import "encoding/binary"

// A Label names a position in a Text.
type Label int32

// A Text is code that is being written, with its labels.
type Text struct {
	Bytes     []byte
	positions []int
	// Uses are for the Assembler to fill in when it finishes.
	Uses []Use
}

// A Use is four bytes that are to hold the distance to a label, in a form that the Assembler defines.
type Use struct {
	At, From int
	To       Label
	Form     uint8
}

// NewLabel returns a label that has no position yet.
func (t *Text) NewLabel() Label {
	t.positions = append(t.positions, -1)
	return Label(len(t.positions) - 1)
}

// Bind puts the label at the end of the text.
func (t *Text) Bind(l Label) { t.positions[l] = len(t.Bytes) }

// Position returns where a label is, or -1.
func (t *Text) Position(l Label) int { return t.positions[l] }

// Put32 appends four bytes.
func (t *Text) Put32(w uint32) { t.Bytes = binary.LittleEndian.AppendUint32(t.Bytes, w) }

// Put64 appends eight bytes.
func (t *Text) Put64(w uint64) { t.Bytes = binary.LittleEndian.AppendUint64(t.Bytes, w) }

// Refer appends four bytes, into which will go the distance from a position to a label.
func (t *Text) Refer(w uint32, from int, to Label, form uint8) {
	t.Uses = append(t.Uses, Use{len(t.Bytes), from, to, form})
	t.Put32(w)
}

// Fill sets bits in the four bytes of a use.
func (t *Text) Fill(u Use, bits uint32) {
	binary.LittleEndian.PutUint32(t.Bytes[u.At:], binary.LittleEndian.Uint32(t.Bytes[u.At:])|bits)
}
