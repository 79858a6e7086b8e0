package heap

import (
	"encoding/binary"
	"math"

	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A decoder reads the format that Encode writes, and trusts none of it.
type decoder struct {
	h    *Heap
	key  pstore.Key
	refs []pstore.Key
	data []byte
}

// decode makes an old object from h.record.
func (h *Heap) decode(shape *object.Shape) object.Word {
	if shape.Kind == object.StringKind {
		return h.stringIn(oldSpace, object.Borrow(h.record.Data))
	}
	d := decoder{h, h.record.Key, h.record.Refs[1:], h.record.Data}
	d.require(shape.Sole == object.Nil)
	size, lwb := len(shape.Slots), object.Word(0)
	if shape.Kind == object.VectorKind {
		lwb, size = d.bounds()
	}
	obj := h.Spaces.AllocateOld(shape.ID, size)
	body := obj.Body()
	clear(body)
	if shape.Kind == object.PagedKind {
		*obj.Header() |= object.Paged
	}
	if shape.Kind == object.VectorKind {
		*object.LowerBound(obj) = lwb
		elements := object.Elements(obj)
		for i := range elements {
			elements[i] = d.slot(&shape.Slots[0])
		}
	} else {
		for i := range body {
			if slot := &shape.Slots[i]; !slot.Transient {
				body[i] = d.slot(slot)
			}
		}
	}
	d.require(len(d.refs) == 0 && len(d.data) == 0)
	return obj
}

// decodeOver gives obj the contents of h.record. It decodes a copy first, so
// that a damaged record leaves obj whole.
func (h *Heap) decodeOver(obj object.Word, shape *object.Shape) {
	fresh := h.decode(shape)
	if fresh.Header().Size() != obj.Header().Size() {
		damaged(h.record.Key, "has changed its size")
	}
	copy(obj.Body(), fresh.Body())
}

func (d *decoder) require(ok bool) {
	if !ok {
		damaged(d.key, "does not fit its class")
	}
}

// bounds reads a vector's lower bound and the size of its body.
func (d *decoder) bounds() (lwb object.Word, size int) {
	lwb = d.int()
	n := d.count()
	d.require(n <= len(d.refs)+len(d.data) && fitsBounds(lwb, n))
	return lwb, n + 1
}

func (d *decoder) slot(slot *object.Slot) object.Word {
	switch slot.Form {
	case object.IntForm:
		return d.int()
	case object.RealForm:
		return object.Word(binary.LittleEndian.Uint64(d.bytes(8)))
	case object.BoolForm:
		return object.FromBool(d.bytes(1)[0] != 0)
	case object.StringForm:
		if n := d.count(); n != byRef {
			return d.h.stringIn(oldSpace, object.Borrow(d.bytes(n-inline)))
		}
	}
	d.require(len(d.refs) > 0)
	key := d.refs[0]
	d.refs = d.refs[1:]
	d.require(int64(key) > 0 || key == 0 && (slot.Optional || slot.Type.HasNil()))
	return object.FromKey(key)
}

func (d *decoder) int() object.Word {
	v, n := binary.Varint(d.data)
	d.require(n > 0)
	d.data = d.data[n:]
	return object.Word(v)
}

func (d *decoder) count() int {
	v, n := binary.Uvarint(d.data)
	d.require(n > 0 && v <= math.MaxInt64)
	d.data = d.data[n:]
	return int(v)
}

func (d *decoder) bytes(n int) []byte {
	d.require(n <= len(d.data))
	b := d.data[:n]
	d.data = d.data[n:]
	return b
}
