package stable

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stable/internal/disk"
	"github.com/pvm/pvm/stable/internal/freemap"
	"github.com/pvm/pvm/stable/internal/mirror"
	"github.com/pvm/pvm/stable/internal/radix"
	"github.com/pvm/pvm/stable/internal/redo"
)

// Blocks 0 and 1 are the root pages; the notice block and the log follow. A
// checkpoint writes its root to the page that its epoch's parity selects and, once that is
// durable, copies it to the other. At rest the two are equal, so the loss of
// either loses nothing and uncovers no older state.
const (
	rootPages   = 2
	noticeBlock = mirror.NoticeBlock
	logStart    = noticeBlock + 1

	formatVersion = 1
	maxLogBlocks  = 1 << 16
)

// The magic number does not survive a transfer as text.
var magic = [8]byte{0x89, 'p', 'v', 'm', '\r', '\n', 0x1a, '\n'}

// A root is stored field by field, little-endian, within one sector. The first
// four fields keep their place in every version of the format.
type root struct {
	Magic    [8]byte
	Version  uint32
	Checksum uint32 // of the whole block, with this field zero
	Features uint64 // that a reader must know: only hasMirror

	Epoch      uint64 // the number of checkpoints, from 1
	Stamp      uint64 // of the last block written
	LogBlocks  disk.Block
	Blocks     freemap.State
	Table      radix.Root
	Pages      uint32 // how many exist
	PageEnd    Page   // none from here on has ever existed
	PageNext   Page   // where the search for an unused page resumes
	Header     Header
	Kept       disk.Pointer // the list of kept roots
	KeptBlocks uint32       // its length
}

const checksumOffset = 12

// fixed returns the number of blocks that the roots and the log occupy.
func (r *root) fixed() disk.Block { return logStart + r.LogBlocks }

// home returns the root page that r is written to first.
func (r *root) home() disk.Block { return disk.Block(r.Epoch % rootPages) }

// spare returns the root page that r is copied to.
func (r *root) spare() disk.Block { return rootPages - 1 - r.home() }

func (r root) encode() []byte {
	page := make([]byte, block.Size)
	r.Checksum = 0
	binary.Encode(page, binary.LittleEndian, &r) // a root has a fixed size, and fits
	binary.LittleEndian.PutUint32(page[checksumOffset:], disk.Checksum(page))
	return page
}

func decodeRoot(page []byte) (r root, err error) {
	if !bytes.HasPrefix(page, magic[:]) {
		return r, ErrNotStore
	}
	if len(page) < block.Size {
		return r, disk.Damaged("the file ends within a root page")
	}
	binary.Decode(page, binary.LittleEndian, &r) // a root has a fixed size, and fits
	zeroed := bytes.Clone(page)
	clear(zeroed[checksumOffset:][:4])
	switch {
	case disk.Checksum(zeroed) != r.Checksum:
		return r, disk.Damaged("a root page fails its checksum")
	case r.Version > formatVersion:
		return r, newerVersion(r.Version)
	case r.Features&^hasMirror != 0:
		return r, fmt.Errorf("%w: it uses features %#x; use a newer pvm", ErrNewer, r.Features)
	case !r.consistent():
		return r, disk.Damaged("a root page contradicts itself")
	}
	r.Checksum = 0
	return r, nil
}

func (r *root) consistent() bool {
	return r.Version > 0 && r.Epoch > 0 && r.LogBlocks <= maxLogBlocks && r.Table.Height <= radix.MaxHeight && r.Blocks.Bitmap.Height <= radix.MaxHeight &&
		r.fixed() <= r.Blocks.Dense && r.Blocks.Dense <= r.Blocks.End && 0 < r.PageNext && r.PageNext <= r.PageEnd
}

func newerVersion(version uint32) error {
	return fmt.Errorf("%w: it is of version %d, and this pvm reads version %d; use a newer pvm", ErrNewer, version, formatVersion)
}

// A rootPair is what the two root pages hold.
type rootPair struct {
	roots [rootPages]root
	errs  [rootPages]error
}

func readRoots(d *disk.Disk) (pair rootPair, err error) {
	data := make([]byte, rootPages*block.Size)
	n, err := d.Device.ReadAt(data, 0)
	d.BytesRead += int64(n)
	if err != nil && err != io.EOF {
		return pair, err
	}
	if n == 0 {
		return pair, fmt.Errorf("%w: the file is empty; remove it to have a new store made", ErrNotStore)
	}
	for i := range rootPages {
		pair.roots[i], pair.errs[i] = decodeRoot(data[min(n, i*block.Size):min(n, (i+1)*block.Size)])
	}
	return pair, nil
}

// mirrored reports whether the pages agree, which proves their root durable.
func (p *rootPair) mirrored() bool { return p.errs == [rootPages]error{} && p.roots[0] == p.roots[1] }

// newest returns the valid root of the highest epoch.
func (p *rootPair) newest() (root, error) {
	a, b := p.roots[0], p.roots[1]
	for _, err := range p.errs {
		if errors.Is(err, ErrNewer) {
			return root{}, err
		}
	}
	switch {
	case p.errs[0] == nil && (p.errs[1] != nil || a.Epoch >= b.Epoch):
		return a, nil
	case p.errs[1] == nil:
		return b, nil
	case p.errs[0] == ErrNotStore && p.errs[1] == ErrNotStore:
		return root{}, ErrNotStore
	case a.Version > formatVersion && a.Version == b.Version:
		return root{}, newerVersion(a.Version) // which may have another kind of checksum
	}
	return root{}, disk.Damaged("neither root page is readable")
}

// Format makes an empty device into an empty volume with a log of about
// logSize bytes. It is not atomic; block.Create makes it so.
func Format(dev block.Device, logSize int64) error {
	if size, err := dev.Size(); err != nil {
		return err
	} else if size != 0 {
		return fmt.Errorf("cannot format a device that holds %d bytes", size)
	}
	if logSize < 0 || logSize > maxLogBlocks*block.Size {
		return fmt.Errorf("a log of %d bytes is out of range: the most is %d", logSize, maxLogBlocks*block.Size)
	}
	r := root{Magic: magic, Version: formatVersion, Epoch: 1, PageEnd: 1, PageNext: 1}
	r.LogBlocks = disk.Block((logSize + block.Size - 1) / block.Size)
	r.Blocks = freemap.State{Dense: r.fixed(), End: r.fixed()}

	// The log is written and not merely reserved, so that appending to it
	// changes nothing of the file system's own.
	d := &disk.Disk{Device: dev}
	image := slices.Concat(r.encode(), r.encode(), make([]byte, block.Size), redo.Blank(r.LogBlocks))
	// Linux caches a long write in large pieces, which are dearer to sync a part of.
	for at := 0; at < len(image); at += block.Size {
		if err := d.Write(image[at:][:block.Size], int64(at)); err != nil {
			return err
		}
	}
	log := redo.New(d, logStart, r.LogBlocks, r.Epoch)
	if err := log.Seal(); err != nil {
		return err
	}
	return d.Sync()
}
