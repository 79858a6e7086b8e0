package mirror

import (
	"fmt"

	"github.com/pvm/pvm/internal/copies"
	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stable/internal/disk"
)

// second returns the other copy, or nil. A client that had the store open before it was mirrored has none until it writes.
func (p *Pair) second() (dev block.Device, path string) {
	own, err := readLabel(p.Device)
	p.mu.Lock()
	defer p.mu.Unlock()
	if err == nil && own.Pair != 0 && !own.HasEnded && p.other == nil {
		other, _ := p.site.openOther(own)
		p.other = other.Device
	}
	return p.other, own.other
}

func read(dev block.Device, at disk.Pointer, buf *disk.Buffer) bool {
	n, _ := dev.ReadAt(buf[:], at.Block.Offset())
	sum, _, _, ok := buf.Label()
	return n == len(buf) && ok && sum == at.Sum
}

// Rescue reads a block that the leader cannot give. Even a copy that is out of date will do, since the pointer has the checksum.
func (p *Pair) Rescue(at disk.Pointer, buf *disk.Buffer) bool {
	dev, path := p.second()
	if dev == nil || !read(dev, at, buf) {
		return false
	}
	p.warn("%s is damaged, and blocks are being read from its copy %s; run pvm store check --repair", p.site.Path, path)
	return true
}

// Scrubber returns a function for the contents of each block that is in use. It reports each copy that
// differs from them, once, and if told to mends it. The blocks must be pinned.
func (p *Pair) Scrubber(mend bool, report func(error)) func(disk.Pointer, *disk.Buffer) {
	type named struct {
		block.Device
		path string
	}
	both := []named{{p.Device, p.site.Path}}
	dev, path := p.second()
	switch p.conditionOf(dev) {
	case behind:
		report(copies.Flaw{Path: path})
	case damaged:
		report(copies.Flaw{Path: path, Part: "its roots, its log or its length"})
		fallthrough
	default:
		both = append(both, named{dev, path})
	}
	var found disk.Buffer
	seen := map[copies.Flaw]bool{}
	return func(at disk.Pointer, good *disk.Buffer) {
		for _, c := range both {
			if read(c.Device, at, &found) || c.Device == dev && !p.isPaired(dev) {
				continue
			}
			flaw := copies.Flaw{Path: c.path, Part: fmt.Sprint("block ", at.Block)}
			if !seen[flaw] {
				seen[flaw] = true
				report(flaw)
			}
			if !mend {
				continue
			} else if _, err := c.WriteAt(good[:], at.Block.Offset()); err != nil {
				report(err)
			}
		}
	}
}

// A condition is what the label and the head of the other copy say of it.
type condition int

const (
	sound  condition = iota
	behind           // or missing
	damaged
)

// conditionOf looks several times, since a head that is changing can seem damaged, but not every time.
func (p *Pair) conditionOf(other block.Device) (c condition) {
	if other == nil || !p.isPaired(other) {
		return behind
	}
	for range 3 {
		switch ours, theirs := p.survey(p.Device), p.survey(other); {
		case theirs.Err != nil || theirs.Blemished:
			c = damaged
		case ours.Sure.after(theirs.Position):
			c = behind
		default:
			return sound
		}
	}
	return c
}

// isPaired reports whether both labels say so.
func (p *Pair) isPaired(other block.Device) bool {
	own, err := readLabel(p.Device)
	theirs, failure := readLabel(other)
	return err == nil && failure == nil && own.Pair != 0 && own.State == paired && theirs.State == paired
}
