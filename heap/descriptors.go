package heap

import (
	"cmp"
	"errors"
	"hash/crc32"
	"iter"
	"maps"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A shape is stored as an object that holds its descriptor, under a key chosen
// by hashing that. Any program thus finds a class or a procedure that is there
// already, with no catalogue to keep, and an unused one is simply garbage.
//
// Keys below firstDescriptor are left to the directory of databases.
const (
	firstDescriptor pstore.Key = 1 << 10
	descriptorKeys             = pstore.ChosenKeys - firstDescriptor
)

// shapeAt returns the shape whose descriptor has the key.
func (h *Heap) shapeAt(key pstore.Key) *object.Shape {
	if shape := h.shapeByKey[key]; shape != nil {
		return shape
	}
	h.load(key)
	descriptor := string(h.record.Data)
	shape := h.Spaces.Shapes.Find(descriptor)
	if shape == nil {
		var err error
		if shape, err = h.parse(descriptor); err != nil {
			code := fault.Damaged
			if fault.Is(err, fault.Host) {
				code = fault.Host
			}
			fault.Throwf(code, "cannot load the class or procedure stored as object %d: %v", key, err)
		}
	}
	h.bind(shape, key)
	return shape
}

// KnownShape returns the shape that a descriptor describes, or nil if that is a class,
// a procedure or the like that the heap has not met.
func (h *Heap) KnownShape(descriptor string) *object.Shape {
	if shape := h.Spaces.Shapes.Find(descriptor); shape != nil || descriptor == "" {
		return shape
	}
	return cmp.Or(h.pagedShape(descriptor), h.collectionShape(descriptor))
}

// collectionShape returns the shape of lists, maps or channels, or of parts of them, that has the
// descriptor, or nil.
func (h *Heap) collectionShape(descriptor string) *object.Shape {
	if t := object.CollectionOf(descriptor); t != types.Void {
		for _, add := range h.Families {
			add(t)
		}
	}
	return h.Spaces.Shapes.Find(descriptor)
}

// parse makes the shape that a descriptor describes.
func (h *Heap) parse(descriptor string) (*object.Shape, error) {
	if descriptor == "" {
		return nil, errors.New("it is empty")
	}
	if shape := h.KnownShape(descriptor); shape != nil {
		return shape, nil
	}
	switch kind, text := object.Kind(descriptor[0]), descriptor[1:]; kind {
	case object.VectorKind, object.CellKind:
		t := types.Type(text)
		if t.Check() != nil || !t.IsVector() && !t.IsCell() {
			return nil, errors.New("its type is malformed")
		}
		return h.Spaces.Shapes.Container(t), nil
	case object.StructureKind:
		class, err := types.ParseClass(text)
		if err != nil {
			return nil, err
		}
		return h.Spaces.Shapes.Structure(class), nil
	case object.ClosureKind, object.StandardKind:
		return h.Link(descriptor)
	case object.BuiltinKind:
		if text == forwardName {
			return h.forwardShape(), nil
		}
	}
	return nil, errors.New("it is of a kind that this version does not know")
}

func (h *Heap) bind(shape *object.Shape, key pstore.Key) {
	h.shapeByKey[key] = shape
	if missing := int(shape.ID) + 1 - len(h.keyByShape); missing > 0 {
		h.keyByShape = append(h.keyByShape, make([]pstore.Key, missing)...)
	}
	h.keyByShape[shape.ID] = key
}

// Describe makes sure that the shape has a key, as Encode requires. If the
// Source lacks its descriptor it returns that, for the caller to write along
// with the objects that use it; if the write fails, call ForgetDescriptors.
func (h *Heap) Describe(shape *object.Shape) *pstore.Object {
	if int(shape.ID) < len(h.keyByShape) && h.keyByShape[shape.ID] != 0 {
		return nil
	}
	descriptor := shape.Descriptor()
	data := []byte(descriptor)
	start := pstore.Key(crc32.ChecksumIEEE(data))
	for probe := range descriptorKeys {
		key := firstDescriptor + (start+probe)%descriptorKeys
		if known := h.shapeByKey[key]; known != nil {
			if known.Descriptor() != descriptor {
				continue
			}
			h.bind(shape, key)
			return nil
		}
		err := h.Source.Load(key, &h.record)
		if errors.Is(err, pstore.ErrAbsent) {
			h.bind(shape, key)
			return &pstore.Object{Key: key, Data: data}
		}
		fault.Check(err)
		if string(h.record.Data) == descriptor {
			h.bind(shape, key)
			return nil
		}
	}
	fault.Throwf(fault.Full, "the store holds %d different classes and procedures, which is its limit", descriptorKeys)
	return nil
}

// ForgetDescriptors drops what the heap knows of the keys of shapes. Call it
// when the Source may have lost some.
func (h *Heap) ForgetDescriptors() {
	clear(h.shapeByKey)
	clear(h.keyByShape)
}

// Descriptors yields the keys that the heap has found or chosen for shapes.
func (h *Heap) Descriptors() iter.Seq[pstore.Key] { return maps.Keys(h.shapeByKey) }
