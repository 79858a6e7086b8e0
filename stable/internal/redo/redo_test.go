package redo

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"testing"

	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stable/internal/disk"
)

// FuzzRead gives the reader any sectors, with checksums made good so that it
// looks inside them. What it accepts must take a further record.
func FuzzRead(f *testing.F) {
	const blocks = 2
	two := appendSectors(appendSectors(nil, header{1, 0, 600, 7, 0, 0}, make([]byte, 600)), header{1, 2, 6, 8, 7, 2}, []byte("second"))
	f.Add(two)
	f.Add(two[block.SectorSize:])
	f.Add(appendSectors(two, header{1, 3, 0, 9, 8, 3}, nil))
	f.Add(appendSectors(nil, header{epoch: 2}, nil))
	f.Fuzz(func(t *testing.T, data []byte) {
		image := make([]byte, blocks*block.Size)
		copy(image, data)
		for sector := range slices.Chunk(image, block.SectorSize) {
			binary.LittleEndian.PutUint32(sector, disk.Checksum(sector[4:]))
		}
		d := &disk.Disk{Device: block.NewSimulator(image).Open()}
		log := New(d, 0, blocks, 1)
		if err := log.Read(true); err != nil {
			if !errors.Is(err, disk.ErrDamaged) || len(log.Stranded()) >= blocks*perBlock {
				t.Fatal(err)
			}
			return
		}
		if log.Room() == 0 {
			return
		}
		again := New(d, 0, blocks, 1)
		if err := errors.Join(log.Write([]byte("new"), false), log.Seal(), again.Read(true)); err != nil {
			t.Fatal(err)
		}
		if !slices.EqualFunc(again.Records, log.Records, bytes.Equal) || !again.Sealed {
			t.Fatalf("read back %q, want %q", again.Records, log.Records)
		}
	})
}
