package list

import "github.com/pvm/pvm/internal/memory/object"

// What the machine needs to reach an element without a call.

// The offsets of a list's slots from its header.
const (
	Ring      = (1 + ringSlot) * object.WordSize
	Sections  = (1 + sectionsSlot) * object.WordSize
	Near      = (1 + nearSlot) * object.WordSize
	NearStart = (1 + nearStartSlot) * object.WordSize
	First     = (1 + firstSlot) * object.WordSize
	End       = (1 + endSlot) * object.WordSize
	Open      = (1 + openSlot) * object.WordSize
	Room      = (1 + roomSlot) * object.WordSize
)

// FirstRing is the length of the shortest ring.
const FirstRing = 4

// Bias is added to a position to make it positive. It is a whole number of sections.
const Bias = object.PageLen * object.SectionLen << 40
