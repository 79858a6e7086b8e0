// Package channel implements the values of the language's channels: a list, a capacity, whether it
// is closed, and the jobs that wait at each end. Which tasks wait is the scheduler's business.
//
// A stored channel is thus a queue between processes just as a list is. Each operation asks only
// as much of the list's size as it needs, so that a sender and a receiver do not conflict.
package channel

import (
	"strconv"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/list"
	"github.com/pvm/pvm/internal/memory/object"
)

type word = object.Word

const (
	listSlot = iota
	receiversSlot
	sendersSlot
	capacitySlot // 0 if there is no limit
	closedSlot
)

// Channels makes the channels of one heap.
type Channels struct {
	heap  *heap.Heap
	lists *list.Lists
	kinds map[types.Type]*Kind
}

// New returns the channels of a heap.
func New(h *heap.Heap, lists *list.Lists) *Channels {
	cs := &Channels{h, lists, map[types.Type]*Kind{}}
	h.Families = append(h.Families, func(t types.Type) {
		if t.IsChannel() {
			cs.Of(t.Elem())
		}
	})
	return cs
}

// A Kind operates the channels of one type. Its methods throw faults.
type Kind struct {
	heap  *heap.Heap
	list  *list.Kind
	shape *object.Shape
}

// Of returns the kind of channel[ elem ].
func (cs *Channels) Of(elem types.Type) *Kind {
	if k := cs.kinds[elem]; k != nil {
		return k
	}
	k, t := &Kind{heap: cs.heap, list: cs.lists.Of(elem)}, types.ChannelOf(elem)
	k.shape = cs.heap.Spaces.Shapes.Add(&object.Shape{
		Kind: object.BuiltinKind, Text: string(t), Type: t,
		Slots: []object.Slot{
			object.SlotOf(types.ListOf(elem)), object.SlotOf(types.Pntr), object.SlotOf(types.Pntr), object.SlotOf(types.Int), object.SlotOf(types.Bool),
		},
		Summary: func(c word) string {
			if k.IsClosed(c) {
				return "closed channel of " + strconv.Itoa(k.Len(c))
			}
			return "channel of " + strconv.Itoa(k.Len(c))
		},
	})
	cs.kinds[elem] = k
	return k
}

// KindOf returns the kind of a channel.
func (cs *Channels) KindOf(c word) *Kind { return cs.Of(cs.heap.Spaces.Shapes.Of(c).Type.Elem()) }

// Make returns a new channel.
func (k *Kind) Make(capacity word) word {
	c := k.heap.Make(k.shape)
	k.heap.Store(c, listSlot, k.list.Make())
	*c.Slot(capacitySlot) = capacity
	return c
}

func (k *Kind) values(c word) word { return k.heap.Load(c, listSlot) }

// Len returns the number of values that wait to be received.
func (k *Kind) Len(c word) int { return k.list.Len(k.values(c)) }

// Has reports whether there are at least n.
func (k *Kind) Has(c word, n int) bool { return k.list.LenUpTo(k.values(c), word(n)) == word(n) }

// IsBounded reports whether the channel has a capacity.
func (k *Kind) IsBounded(c word) bool { return *k.heap.Read(c).Slot(capacitySlot) > 0 }

// HasRoom reports whether it can take n more.
func (k *Kind) HasRoom(c word, n int) bool {
	return !k.IsBounded(c) || !k.Has(c, max(int(*c.Slot(capacitySlot))-n+1, 0))
}

// IsClosed reports whether it has been closed.
func (k *Kind) IsClosed(c word) bool { return *k.heap.Read(c).Slot(closedSlot) != 0 }

// Close closes it.
func (k *Kind) Close(c word) {
	if !k.IsClosed(c) {
		k.heap.Touch(c)
		*c.Slot(closedSlot) = 1
	}
}

// An End is one of the two at which a job can wait.
type End int

// The ends.
const Receivers, Senders End = receiversSlot, sendersSlot

// Line returns the table of the jobs that wait at an end, or nil if none ever has.
func (k *Kind) Line(c word, end End) word { return k.heap.Load(c, int(end)) }

// SetLine gives an end that table.
func (k *Kind) SetLine(c word, end End, line word) { k.heap.Store(c, int(end), line) }

// Put adds a value, whatever the capacity.
func (k *Kind) Put(c, x word) { k.list.Append(k.values(c), x) }

// Take removes the oldest value, and returns it.
func (k *Kind) Take(c word) word { return k.list.PopFirst(k.values(c)) }
