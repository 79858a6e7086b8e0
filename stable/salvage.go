package stable

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stable/internal/disk"
	"github.com/pvm/pvm/stable/internal/freemap"
	"github.com/pvm/pvm/stable/internal/radix"
	"github.com/pvm/pvm/stable/internal/redo"
)

// A foundPage is a block whose own label says that it holds a page.
type foundPage struct {
	disk.Pointer
	stamp uint64
}

// rootlessLogBlocks is how far to look for the log when no root gives its size.
const rootlessLogBlocks = 4096

// Salvage is Open for a device that may be damaged. It returns a Volume for
// reading only, with its pages, and reports each fault that it works round. The
// log holds every readable record, so some in between may be missing. If there
// is no readable root, the epoch and the header are zero, and the pages and the
// log are the newest that were ever written, whether committed or not.
func Salvage(dev block.Device, o Options, report func(error)) (*Volume, []Page, error) {
	v := newVolume(dev, o)
	v.failure = fmt.Errorf("%w: it is being salvaged", block.ErrReadOnly)
	var pages []Page
	var lost [][2]uint32 // ranges of the page table, ascending

	// The snapshot is pinned against a writer, when it can be.
	if sound, err := v.newest(); err == nil {
		v = sound
	} else if err := v.openDamaged(report); err != nil {
		return nil, nil, err
	}
	if v.Epoch() == 0 {
		lost = append(lost, [2]uint32{1, math.MaxUint32})
	}
	radix.Walk(v.disk, v.durable.Table, v.space.size, radix.Visitor{
		Node:  func(uint32, disk.Block) {},
		Entry: func(p uint32, _ disk.Pointer) { pages = append(pages, Page(p)) },
		Unreadable: func(first, last uint32, err error) {
			report(fmt.Errorf("%w, in the page table for pages %d to %d, which were looked for block by block", err, first, last))
			lost = append(lost, [2]uint32{first, last})
		},
	})
	if len(lost) > 0 {
		v.findPages(lost)
	}
	if v.Epoch() == 0 && len(v.found) == 0 && len(v.Log()) == 0 {
		return nil, nil, fmt.Errorf("%w: no part of it can be read as one", ErrNotStore)
	}
	return v, slices.AppendSeq(pages, maps.Keys(v.found)), nil
}

// hasRemains reports whether a device that has no root has pages or a log near its start.
func hasRemains(dev block.Device, o Options) bool {
	_, _, err := Salvage(shortened{dev}, o, func(error) {})
	return err == nil
}

// A shortened device is cheap to search, however large the file is.
type shortened struct{ block.Device }

func (s shortened) Size() (int64, error) {
	size, err := s.Device.Size()
	return min(size, 2*rootlessLogBlocks*block.Size), err
}

// openDamaged takes whatever there is of a root and a log.
func (v *Volume) openDamaged(report func(error)) error {
	size, err := v.disk.Device.Size()
	if err != nil {
		return err
	}
	v.space.size = size / block.Size
	r, _, err := v.newestRoot()
	switch {
	case err == nil:
		v.log = redo.New(v.disk, logStart, r.LogBlocks, r.Epoch)
	case errors.Is(err, ErrNewer):
		return err
	default:
		report(disk.Damaged("neither root page is readable, so a commit that never finished may show"))
		v.log = redo.Find(v.disk, logStart, disk.Block(min(rootlessLogBlocks, max(0, v.space.size-int64(logStart)))))
	}
	v.reset(r)
	if end := r.Blocks.End.Offset(); size < end {
		report(disk.Damaged("the file is cut short: it has %d bytes of %d", size, end))
	}
	if err := v.log.Read(true); err != nil {
		report(fmt.Errorf("%w; what was committed there is lost, so some objects may be out of date", err))
		v.log.Records = append(v.log.Records, v.log.Stranded()...)
	}
	return nil
}

// findPages reads every block, to find the newest copy of each page in the
// ranges. The free map, where it survives, rules out the copies that are stale.
func (v *Volume) findPages(ranges [][2]uint32) {
	v.found = map[Page]foundPage{}
	rooted := v.Epoch() != 0
	free := freemap.Open(v.disk, v.durable.Blocks, nil, nil, nil)
	for b := v.durable.fixed(); int64(b) < v.space.size; b++ {
		if used, err := free.IsUsed(b); rooted && err == nil && !used {
			continue
		}
		if v.disk.Read(v.scratch[:], b.Offset()) != nil {
			continue
		}
		sum, p, stamp, ok := v.scratch.Label()
		if !ok || p == 0 || stamp < v.found[Page(p)].stamp || rooted && stamp > v.durable.Stamp {
			continue
		}
		if slices.ContainsFunc(ranges, func(r [2]uint32) bool { return r[0] <= p && p <= r[1] }) {
			v.found[Page(p)] = foundPage{disk.Pointer{Block: b, Sum: sum}, stamp}
		}
	}
}
