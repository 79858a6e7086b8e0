package stable

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/pvm/pvm/stable/internal/disk"
	"github.com/pvm/pvm/stable/internal/freemap"
	"github.com/pvm/pvm/stable/internal/radix"
)

// A root may keep earlier roots under names. Their blocks are not reused, just as
// if each had a reader. They are listed in a chain of blocks, each a link and then
// so many keptRoots, field by field, little-endian.
const (
	// MaxKept is the most roots that can be kept, and MaxName the longest name.
	MaxKept = 256
	MaxName = 64

	keptPerBlock = 8
)

// ErrNotKept is the error for a name under which no root is kept.
var ErrNotKept = errors.New("there is no snapshot")

type link struct {
	Next  disk.Pointer
	Count uint32
}

type keptRoot struct {
	Name [MaxName]byte // padded with zeros
	Time int64
	Root root
}

func (k keptRoot) name() string { return string(bytes.TrimRight(k.Name[:], "\x00")) }

// A catalogue is what a root keeps.
type catalogue struct {
	roots  []keptRoot // oldest first
	blocks []disk.Block
}

func readCatalogue(d *disk.Disk, r *root) (c catalogue, err error) {
	for at := r.Kept; at.Block != 0; {
		var buf disk.Buffer
		if err := d.Get(at, &buf); err != nil {
			return c, fmt.Errorf("%w, in the list of snapshots", err)
		}
		var l link
		n, _ := binary.Decode(buf.Payload(), binary.LittleEndian, &l) // the sizes are fixed, and fit
		roots := make([]keptRoot, min(l.Count, keptPerBlock))
		binary.Decode(buf.Payload()[n:], binary.LittleEndian, roots)
		c.roots, c.blocks, at = append(c.roots, roots...), append(c.blocks, at.Block), l.Next
		if len(roots) == 0 || len(c.roots) > MaxKept || slices.ContainsFunc(roots, func(k keptRoot) bool { return !k.Root.consistent() }) {
			return c, disk.Damaged("the list of snapshots is malformed")
		}
	}
	return c, nil
}

func (c catalogue) find(name string) (int, error) {
	i := slices.IndexFunc(c.roots, func(k keptRoot) bool { return k.name() == name })
	if i < 0 {
		return 0, fmt.Errorf("%w %.80q", ErrNotKept, name)
	}
	return i, nil
}

func (c catalogue) bitmaps() (bitmaps []radix.Root) {
	for _, k := range c.roots {
		bitmaps = append(bitmaps, k.Root.Blocks.Bitmap)
	}
	return bitmaps
}

// writeCatalogue makes the next root keep the roots, and frees the blocks of the
// list that it had.
func (v *Volume) writeCatalogue(roots []keptRoot, old []disk.Block) error {
	for _, b := range old {
		if err := v.free.Release(b); err != nil {
			return err
		}
	}
	v.root.Kept, v.root.KeptBlocks = disk.Pointer{}, 0
	for _, some := range slices.Backward(slices.Collect(slices.Chunk(roots, keptPerBlock))) {
		payload, _ := binary.Append(nil, binary.LittleEndian, link{v.root.Kept, uint32(len(some))})
		payload, _ = binary.Append(payload, binary.LittleEndian, some)
		b, err := v.free.Allocate()
		if err == nil {
			v.root.Kept, err = v.disk.Put(b, 0, payload)
		}
		if err != nil {
			return err
		}
		v.root.KeptBlocks++
	}
	return nil
}

// A Kept describes a kept root.
type Kept struct {
	Name   string
	Time   int64 // as given to Keep
	Header Header
}

// Kept lists the kept roots, oldest first.
func (v *Volume) Kept() (list []Kept, err error) {
	c, err := readCatalogue(v.disk, &v.durable)
	if err != nil {
		return nil, err
	}
	for _, k := range c.roots {
		list = append(list, Kept{k.name(), k.Time, k.Root.Header})
	}
	return list, nil
}

// Keep keeps the last checkpoint, without the log, under a new name that has no
// zero bytes. Like Drop and Restore, it must be the first change before a Checkpoint.
func (v *Volume) Keep(name string, time int64) error {
	c, err := readCatalogue(v.disk, &v.durable)
	if err != nil {
		return err
	}
	if _, err := c.find(name); err == nil {
		return fmt.Errorf("there is already a snapshot %q; drop it, or choose another name", name)
	}
	if len(c.roots) == MaxKept {
		return fmt.Errorf("it has %d snapshots, which is the limit; drop one", MaxKept)
	}
	k := keptRoot{Time: time, Root: v.durable}
	if copy(k.Name[:], name); k.name() != name {
		return fmt.Errorf("cannot keep a root under the name %.80q", name)
	}
	if err := v.begin(); err != nil {
		return err
	}
	return v.writeCatalogue(append(c.roots, k), c.blocks)
}

// Drop stops keeping a root, even one whose free map is damaged.
func (v *Volume) Drop(name string) error {
	c, i, err := v.prepareFor(name)
	if err != nil {
		return err
	}
	dropped := c.roots[i].Root.Blocks.Bitmap
	c.roots = slices.Delete(c.roots, i, i+1)
	if v.free, err = v.freeMapFrom(v.durable.Blocks, c.bitmaps(), dropped); err != nil {
		return err
	}
	return v.writeCatalogue(c.roots, c.blocks)
}

// Restore gives every page the contents that it has in a kept root, and returns
// that root's header. All the kept roots stay.
func (v *Volume) Restore(name string) (Header, error) {
	c, i, err := v.prepareFor(name)
	if err != nil {
		return Header{}, err
	}
	r := c.roots[i].Root
	then, err := readCatalogue(v.disk, &r)
	if err != nil {
		return Header{}, err
	}
	if v.free, err = v.freeMapFrom(r.Blocks, append(c.bitmaps(), v.durable.Blocks.Bitmap)); err != nil {
		return Header{}, err
	}
	v.root.Pages, v.root.PageEnd, v.root.PageNext = r.Pages, r.PageEnd, r.PageNext
	v.table = radix.Open(v.disk, r.Table)
	v.cache.clear()
	return r.Header, v.writeCatalogue(c.roots, then.blocks)
}

// prepareFor prepares to write, and finds a kept root.
func (v *Volume) prepareFor(name string) (c catalogue, i int, err error) {
	if err := v.prepare(); err != nil {
		return c, 0, err
	}
	if c, err = readCatalogue(v.disk, &v.durable); err == nil {
		i, err = c.find(name)
	}
	return c, i, err
}

// freeMapFrom starts a free map from a state. It keeps clear of the kept bitmaps,
// and of the readers', among whom it counts any others given.
func (v *Volume) freeMapFrom(s freemap.State, kept []radix.Root, others ...radix.Root) (*freemap.Map, error) {
	readers, err := v.readers()
	if err != nil {
		return nil, err
	}
	return freemap.Open(v.disk, s, kept, append(readers, others...), v.extendTo), nil
}

// IsKept reports whether a kept root shares page p, so that to move the page is
// to copy it. It counts as a change.
func (v *Volume) IsKept(p Page) (bool, error) {
	if err := v.begin(); err != nil {
		return false, err
	}
	at, err := v.table.Get(uint32(p))
	if err != nil {
		return false, fmt.Errorf("%w, in the page table", err)
	}
	return v.free.IsKept(at.Block)
}

// OpenKept returns a view, for reading, of what the newest root keeps under a
// name. It stays readable until Discard even if the name is dropped, and Newer
// finds nothing newer.
func (v *Volume) OpenKept(name string) (*Volume, error) {
	for {
		r, _, err := v.newestRoot()
		if err != nil {
			return nil, err
		}
		view, err := v.viewKept(&r, name)
		// If the root is still the newest, the pin was in time.
		again, _, rootErr := v.newestRoot()
		if rootErr == nil && again == r {
			return view, err
		}
		if view != nil {
			view.Discard()
		}
		if rootErr != nil {
			return nil, rootErr
		}
	}
}

func (c *client) viewKept(r *root, name string) (*Volume, error) {
	list, err := readCatalogue(c.disk, r)
	if err != nil {
		return nil, err
	}
	i, err := list.find(name)
	if err != nil {
		return nil, err
	}
	view, err := c.view(list.roots[i].Root)
	if err != nil {
		return nil, err
	}
	view.frozen = true
	if err := view.measure(); err != nil {
		view.Discard()
		return nil, err
	}
	return view, nil
}
