package flow

import (
	"cmp"
	"slices"

	"github.com/pvm/pvm/vm/internal/native/ir"
)

// A slot is a word of the frames whose value is at hand. Any other is in memory alone.
type slot struct {
	offset int32
	saved  bool // whether memory has the value too
	value  *ir.Value
}

// Temporary is the lowest of the offsets that name no memory. They carry the values that
// one instruction needs across its own labels.
const Temporary int32 = 1 << 30

// mostHeld bounds the slots at hand, and so the cost of each exit and edge.
const mostHeld = 48

func (s *state) find(offset int32) (int, bool) {
	return slices.BinarySearchFunc(s.slots, offset, func(s slot, offset int32) int { return cmp.Compare(s.offset, offset) })
}

func (s *state) hold(held slot) {
	if i, found := s.find(held.offset); found {
		s.slots[i] = held
	} else {
		s.slots = slices.Insert(s.slots, i, held)
	}
}

// Get returns the value of a slot. It is of the kind asked for only if it has to be loaded.
func (b *Builder) Get(offset int32, isReal bool) *ir.Value {
	if i, found := b.find(offset); found {
		return b.slots[i].value
	}
	if offset >= Temporary {
		return b.Const(0) // nothing leads to here
	}
	level := len(b.loops)
	for least := b.levelOf(b.origins[b.versions[Fixed]]); level > least && b.reachable && !b.loops[level-1].assigns(offset); {
		level--
	}
	var v *ir.Value
	if level == len(b.loops) {
		v = b.loadSlot(b.block, offset, isReal)
	} else if loop := b.loops[level]; loop.before[offset] != nil {
		v = loop.before[offset]
	} else {
		v = b.loadSlot(loop.preheader, offset, isReal)
		loop.before[offset] = v
	}
	b.hold(slot{offset, true, v})
	return v
}

// Set assigns a slot.
func (b *Builder) Set(offset int32, v *ir.Value) {
	b.hold(slot{offset, false, v})
	b.noteAssigned(offset)
}

// Forget notes that Go has assigned a slot.
func (b *Builder) Forget(offset int32) {
	b.Keep(func(at int32) bool { return at != offset })
	b.noteAssigned(offset)
}

// Keep forgets the slots that are not in use. Call it between instructions.
func (b *Builder) Keep(inUse func(offset int32) bool) {
	b.slots, b.saves = slices.DeleteFunc(b.slots, func(s slot) bool { return !inUse(s.offset) }), nil
	if len(b.slots) > mostHeld {
		lower := b.slots[mostHeld/2].offset
		b.evict(func(s slot) bool { return s.offset < lower })
		b.slots = slices.DeleteFunc(b.slots, func(s slot) bool { return s.offset < lower })
	}
}

// evict saves the chosen slots, and lets go of those that are not constants.
func (b *Builder) evict(chosen func(slot) bool) {
	kept := b.slots[:0]
	for _, s := range b.slots {
		if chosen(s) {
			if s.saved = b.save(b.block, s); s.value.Op != ir.Const {
				continue
			}
		}
		kept = append(kept, s)
	}
	b.slots, b.saves = kept, nil
}

// save makes sure that memory has the value of a slot, if it has any memory.
func (b *Builder) save(block *ir.Block, s slot) (saved bool) {
	if !s.saved && s.offset < Temporary {
		b.put(block, ir.Value{Op: ir.Store, Size: 8, K: int64(s.offset)}, s.value, b.frame)
	}
	return s.offset < Temporary
}

func (b *Builder) loadSlot(block *ir.Block, offset int32, isReal bool) *ir.Value {
	return b.put(block, ir.Value{Op: ir.Load, Real: isReal, Size: 8, K: int64(offset)}, b.frame)
}

// slotAtEnd returns the value, of one kind, that a slot has in the state at a block's end.
func (b *Builder) slotAtEnd(block *ir.Block, s *state, offset int32, isReal bool) *ir.Value {
	i, found := s.find(offset)
	switch {
	case !found && offset >= Temporary:
		return b.constant(0, isReal) // on this way nothing uses it
	case !found:
		return b.loadSlot(block, offset, isReal)
	case s.slots[i].value.Real == isReal:
		return s.slots[i].value
	case s.slots[i].value.Op == ir.Const:
		return b.constant(s.slots[i].value.K, isReal)
	}
	return b.put(block, ir.Value{Op: ir.Cast, Real: isReal}, s.slots[i].value)
}

// unsaved returns what an exit from here must store.
func (b *Builder) unsaved() []ir.Save {
	saves := b.saveds.Take(len(b.slots))[:0]
	for _, s := range b.slots {
		if !s.saved && s.offset < Temporary {
			saves = append(saves, ir.Save{Offset: s.offset, Value: s.value})
		}
	}
	return saves
}
