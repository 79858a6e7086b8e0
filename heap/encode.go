package heap

import (
	"encoding/binary"
	"math/bits"

	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// In the store an object's first ref is its descriptor. A string's data is its
// bytes. A vector's starts with its lower bound and its length, as varints.
// Then each slot that is not transient adds, by its form:
//
//	int      a signed varint
//	real     eight bytes, little-endian
//	bool     one byte
//	pointer  a ref
//	string   the varint byRef and a ref; or inline+length and the bytes
//
// Strings have no identity, so a short one is kept in its holder, where it
// needs no key and no fault of its own.
const (
	byRef     = 0
	inline    = 1
	maxInline = 255
)

// IsInline reports whether the object at obj is stored within those that point
// to it, and so needs no key.
func IsInline(obj object.Word) bool {
	if obj.Header().Shape() > object.ViewShape {
		return false
	}
	_, extent := object.Contents(obj)
	return extent.Bytes() <= maxInline
}

// Prefetch reads the headers of the objects that obj points to. Done in one
// tight loop the cache misses overlap, which matters when committing
// table nodes, whose strings lie all over the heap.
func (h *Heap) Prefetch(obj object.Word) {
	const enough = 256
	var sum object.Word
	for _, pointer := range obj.Body()[:min(h.Spaces.Shapes.Pointers(*obj.Header()), enough)] {
		sum += *max(pointer, h.tiny).At()
	}
	h.prefetched = sum
}

// Encode fills record with the stored form of obj. The object and everything
// that it points to must have keys or be inline, and their shapes be described.
func (h *Heap) Encode(obj object.Word, record *pstore.Object) {
	record.Key, obj = *obj.Key(), obj.Fields()
	shape := h.Spaces.Shapes.Of(obj)
	record.Refs = append(record.Refs[:0], h.keyByShape[shape.ID])
	record.Data = record.Data[:0]
	h.Prefetch(obj)
	switch shape.Kind {
	case object.StringKind:
		record.Data = append(record.Data, object.Text(obj)...)
	case object.VectorKind:
		elements := object.Elements(obj)
		record.Data = binary.AppendVarint(record.Data, int64(*object.LowerBound(obj)))
		record.Data = binary.AppendUvarint(record.Data, uint64(len(elements)))
		for _, w := range elements {
			h.encodeSlot(shape.Slots[0].Form, w, record)
		}
	default:
		for i, w := range obj.Body() {
			if slot := &shape.Slots[i]; !slot.Transient {
				h.encodeSlot(slot.Form, w, record)
			}
		}
	}
}

func (h *Heap) encodeSlot(form object.Form, w object.Word, record *pstore.Object) {
	switch form {
	case object.IntForm:
		record.Data = binary.AppendVarint(record.Data, int64(w))
	case object.RealForm:
		record.Data = binary.LittleEndian.AppendUint64(record.Data, uint64(w))
	case object.BoolForm:
		record.Data = append(record.Data, byte(w))
	case object.StringForm:
		if w > 0 && IsInline(w) {
			text := object.Text(w)
			record.Data = append(binary.AppendUvarint(record.Data, uint64(inline+len(text))), text...)
			return
		}
		record.Data = append(record.Data, byRef)
		fallthrough
	case object.PointerForm:
		record.Refs = append(record.Refs, h.keyOf(w))
	}
}

func (h *Heap) keyOf(pointer object.Word) pstore.Key {
	if pointer <= 0 {
		return pointer.AsKey()
	}
	if key := *pointer.Key(); key != 0 {
		return key
	}
	return h.keyByShape[pointer.Header().Shape()] // a standard procedure
}

// EstimateSize returns about the size of what Encode makes of obj, counting
// three bytes for a ref.
func EstimateSize(obj object.Word, shape *object.Shape) int64 {
	const refSize = 3
	body, size := obj.Body(), refSize
	switch shape.Kind {
	case object.StringKind:
		return int64(size + len(object.Text(obj)))
	case object.VectorKind:
		body = object.Elements(obj)
	}
	for i, w := range body {
		switch slot := shape.Slot(i); {
		case slot.Transient:
		case slot.Form == object.RealForm:
			size += 8
		case !slot.Form.IsPointer():
			size += 1 + bits.Len64(uint64(max(w, ^w)))/7
		case slot.Form == object.StringForm && w > 0 && IsInline(w):
			size += 1 + len(object.Text(w))
		default:
			size += refSize
		}
	}
	return int64(size)
}
