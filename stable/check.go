package stable

import (
	"fmt"

	"github.com/pvm/pvm/stable/internal/disk"
	"github.com/pvm/pvm/stable/internal/freemap"
	"github.com/pvm/pvm/stable/internal/radix"
)

// Check reads all of the snapshot from the device, and reports each fault in
// the roots, the page table, the pages, the list of kept roots and the free map.
// It calls visit with each page that the table holds. The log was verified when
// it was read.
func (v *Volume) Check(visit func(Page), report func(error)) {
	v.cache.clear()
	if !v.frozen {
		v.checkRoots(report)
	}
	r := &v.durable
	c := checker{disk: v.disk, root: r, report: report, reached: make([]bool, r.Blocks.End), whole: true}
	pages := uint32(0)
	c.walk("page table", r.Table, func(p uint32, at disk.Pointer) {
		pages++
		if p == 0 || Page(p) >= r.PageEnd {
			report(disk.Damaged("page %d was never allocated", p))
			return
		}
		visit(Page(p))
		if err := v.disk.Get(at, &v.scratch); err != nil {
			report(fmt.Errorf("%w, in page %d", err, p))
		} else if _, label, _, _ := v.scratch.Label(); label != p {
			report(disk.Damaged("block %d holds page %d instead of page %d", at.Block, label, p))
		}
	})
	if c.whole && pages != r.Pages {
		report(disk.Damaged("the page table holds %d pages, but the root says %d", pages, r.Pages))
	}
	c.walk("free map", r.Blocks.Bitmap, func(uint32, disk.Pointer) {})
	kept, err := readCatalogue(v.disk, r)
	if err != nil {
		c.whole = false
		report(err)
	}
	for _, b := range kept.blocks {
		c.reach(b)
	}
	c.checkFreeMap()
}

func (v *Volume) checkRoots(report func(error)) {
	pair, err := readRoots(v.disk)
	if err == nil && !pair.mirrored() {
		pair, err = readRoots(v.disk) // a writer may have been changing one
	}
	if err != nil {
		report(err)
	}
	for i, err := range pair.errs {
		if err != nil {
			report(disk.Damaged("root page %d is unreadable; the next commit will restore it from the other", i))
		}
	}
}

// A checker compares the blocks that a root reaches with its free map.
type checker struct {
	disk    *disk.Disk
	root    *root
	report  func(error)
	reached []bool // by block
	whole   bool   // no part of a tree was unreadable
}

func (c *checker) reach(b disk.Block) {
	switch {
	case b < c.root.fixed() || b >= c.root.Blocks.End:
		c.report(disk.Damaged("block %d is in use, but lies outside the blocks for pages", b))
	case c.reached[b]:
		c.report(disk.Damaged("block %d is in use twice", b))
	default:
		c.reached[b] = true
	}
}

func (c *checker) walk(name string, tree radix.Root, entry func(uint32, disk.Pointer)) {
	radix.Walk(c.disk, tree, int64(len(c.reached)), radix.Visitor{
		Node: func(_ uint32, b disk.Block) { c.reach(b) },
		Entry: func(i uint32, at disk.Pointer) {
			c.reach(at.Block)
			entry(i, at)
		},
		Unreadable: func(first, last uint32, err error) {
			c.whole = false
			c.report(fmt.Errorf("%w, in the %s for pages %d to %d", err, name, first, last))
		},
	})
}

func (c *checker) checkFreeMap() {
	state := c.root.Blocks
	m := freemap.Open(c.disk, state, nil, nil, nil)
	count := uint32(0)
	for b := c.root.fixed(); b < state.End; b++ {
		used, err := m.IsUsed(b)
		switch {
		case err != nil:
			c.report(err)
			return
		case !used && (c.reached[b] || b < state.Dense):
			c.report(disk.Damaged("block %d is in use, but the free map has it free", b))
		case used && !c.reached[b] && c.whole:
			c.report(disk.Damaged("block %d is neither in use nor free", b))
		}
		if used {
			count++
		}
	}
	if count != state.Used {
		c.report(disk.Damaged("the free map has %d blocks in use, but the root says %d", count, state.Used))
	}
}
