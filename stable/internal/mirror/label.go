package mirror

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"time"

	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stable/internal/disk"
)

// A label is what a copy says of itself. It is the only part in which the copies differ, and lies twice
// in the notice block, after the first sector. Each time it is a checksum of the rest, the fields
// of a header, little-endian, and the other copy's path, padded with zeros.
type label struct {
	header
	other string
}

type header struct {
	Pair uint64 // a random number, the same in both; 0 if there is no label
	// Fork is where an alone copy stood when it first went on, if the other was already away.
	Fork  Position
	Side  uint8 // 0 in the copy that was there first
	State state
	// HasEnded marks a store that has given up its mirror, so that the other copy can tell that it is behind.
	HasEnded bool
	// Copyings counts the times that the other copy has been made, so that running clients open it again.
	Copyings uint64
}

type state uint8

const (
	paired  state = iota // as far as it knows, the other has all that it has
	alone                // it may have commits that the other lacks
	stale                // the other may have commits that it lacks
	partial              // it is being copied to
)

// A Position is a point in a volume's history.
type Position struct {
	Epoch uint64
	Log   int64 // in bytes
}

func (p Position) after(q Position) bool {
	return p.Epoch > q.Epoch || p.Epoch == q.Epoch && p.Log > q.Log
}

// anywhere is the Fork of a copy whose partner failed in use. Clients may write to that for a moment more.
var anywhere = Position{Epoch: math.MaxUint64}

const (
	// NoticeBlock is the block that has the label, and that is not copied.
	NoticeBlock disk.Block = 2

	labelStart = int64(NoticeBlock)*block.Size + block.SectorSize
	labelSize  = 3 * block.SectorSize
	pathStart  = 48

	// MaxPath is the most bytes of a copy's path.
	MaxPath = labelSize - pathStart
)

// readLabel returns the zero label if there is none.
func readLabel(dev block.Device) (l label, err error) {
	var both [2 * labelSize]byte
	if _, err := dev.ReadAt(both[:], labelStart); err != nil && !errors.Is(err, io.EOF) {
		return l, err
	}
	for _, raw := range [...][]byte{both[:labelSize], both[labelSize:]} {
		if sum := binary.LittleEndian.Uint32(raw); sum != 0 && sum == disk.Checksum(raw[4:])|1 {
			binary.Decode(raw[4:], binary.LittleEndian, &l.header) // which has a fixed size, and fits
			l.other = string(bytes.TrimRight(raw[pathStart:], "\x00"))
			break
		}
	}
	return l, nil
}

// Other returns the path of a copy's mirror, or "".
func Other(dev block.Device) string {
	if l, _ := readLabel(dev); !l.HasEnded {
		return l.other
	}
	return ""
}

func (l label) encode() []byte {
	raw := make([]byte, labelSize)
	if l.Pair != 0 {
		binary.Encode(raw[4:], binary.LittleEndian, &l.header)
		copy(raw[pathStart:], l.other)
		binary.LittleEndian.PutUint32(raw, disk.Checksum(raw[4:])|1)
	}
	return raw
}

// write is durable, and atomic since one of the two places is whole at any time.
func (l label) write(dev block.Device) error {
	for place := range int64(2) {
		if _, err := dev.WriteAt(l.encode(), labelStart+place*labelSize); err != nil {
			return err
		} else if err := dev.Sync(); err != nil {
			return err
		}
	}
	return nil
}

// relabel changes a copy's label, with no other client doing so, and returns the result.
func relabel(dev block.Device, change func(*label)) (label, error) {
	// AwaitLock is not for the goroutine of a sync.
	for {
		if ok, err := dev.Lock(labelLock, block.Exclusive); err != nil {
			return label{}, err
		} else if ok {
			break
		}
		time.Sleep(time.Millisecond)
	}
	defer dev.Unlock(labelLock)
	l, err := readLabel(dev)
	if err == nil {
		change(&l)
		err = l.write(dev)
	}
	return l, err
}

// fork returns the furthest point that the other copy can have reached with this one.
func (l label) fork(own Standing) Position {
	if l.State == alone {
		return l.Fork
	}
	return own.Position
}

func (l label) in(s state) func(*label) {
	return func(changed *label) { *changed = l; changed.State, changed.Fork = s, Position{} }
}

// A client holds leads on the copy that it reads and locks, and follows on the other, both shared.
var leads, follows, labelLock = lockAt(0), lockAt(2), lockAt(4)

func lockAt(i int64) block.Range { return block.Range{Start: 1<<55 + i, End: 1<<55 + i + 1} }

func isHeld(dev block.Device, r block.Range) (bool, error) {
	_, found, err := dev.FindLock(r)
	return found, err
}
