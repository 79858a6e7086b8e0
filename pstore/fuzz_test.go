package pstore

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"maps"
	"slices"
	"testing"

	"github.com/pvm/pvm/stable"
	"github.com/pvm/pvm/stable/block"
)

// sampleStore has a few pages of every kind.
func sampleStore(t testing.TB, dev block.Device) *File {
	f, err := openEmpty("sample", dev, 2*block.Size)
	if err == nil {
		err = f.Commit(Changes{Objects: func(yield func(*Object, error) bool) {
			for i, size := range []int{0, 10, 3000, 9000, 2000, 5} {
				if !yield(&Object{Key: Key(1 + i), Refs: []Key{2, 0, Key(i) << 40}, Data: make([]byte, size)}, nil) {
					return
				}
			}
		}})
	}
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// exercise uses a store that may be malformed beneath valid checksums. Anything
// may fail, but only with ErrDamaged, and only if Check finds a fault.
func exercise(t *testing.T, dev block.Device) {
	f, err := OpenDevice(dev, Options{})
	if errors.Is(err, ErrDamaged) {
		return
	} else if err != nil {
		t.Fatal(err)
	}
	sound := true
	f.Check(func(error) { sound = false })
	judge := func(err error) {
		t.Helper()
		if err != nil && (sound || !errors.Is(err, ErrDamaged)) {
			t.Fatalf("Check passed: %v; error: %v", sound, err)
		}
	}
	for obj, err := range f.Objects() {
		if judge(err); err == nil {
			judge(f.Refs(obj.Key, func(Key) {}))
		}
	}
	judge(f.Lock(t.Context()))
	judge(f.Delete([]Key{2, 4}))
	judge(f.Compact(func(_, _ int64) {}))
}

// FuzzPage changes an object page, an overflow page or the indirection table.
func FuzzPage(f *testing.F) {
	for page := range uint8(6) {
		for _, at := range []uint16{0, 1, 2, 4, 7, 18, 19, stable.PageSize - 2} {
			f.Add(page, at, []byte{0x83})
			f.Add(page, at, []byte{2})
		}
	}
	f.Fuzz(func(t *testing.T, page uint8, at uint16, patch []byte) {
		disk := new(block.Simulator)
		v := sampleStore(t, disk.Open()).volume
		p := 1 + stable.Page(int64(page)%v.Stats().Pages)
		data, err := v.Read(p)
		if err != nil {
			t.Fatal(err)
		}
		data = slices.Clone(data)
		copy(data[at%stable.PageSize:], patch)
		if err := errors.Join(v.Write(p, data), v.Checkpoint(v.Header()), v.Close()); err != nil {
			t.Fatal(err)
		}
		exercise(t, disk.Open())
	})
}

// FuzzLogRecord appends a record with any objects.
func FuzzLogRecord(f *testing.F) {
	f.Add(uint64(2), appendLogged(appendLogged(nil, 2, []byte{1, 5}, []byte("data")), 9, []byte{0}, nil))
	f.Add(uint64(2), appendLogged(nil, 2, []byte{7}, nil))
	f.Add(uint64(5), []byte{})
	f.Fuzz(func(t *testing.T, generation uint64, objects []byte) {
		disk := new(block.Simulator)
		v := sampleStore(t, disk.Open()).volume
		record := binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(nil, generation), 1<<serialBits-1)
		record = append(record, objects[:min(len(objects), 4000)]...)
		if err := errors.Join(v.Append(record), v.Close()); err != nil {
			t.Fatal(err)
		}
		exercise(t, disk.Open())
	})
}

func FuzzPolicies(f *testing.F) {
	f.Add(Policies{1: {Servers: 5, Depth: 2}, MaxGroup: {ByObject: true, Owner: 1}}.Encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		policies, err := DecodePolicies(data)
		if errors.Is(err, ErrDamaged) {
			return
		}
		if again, err := DecodePolicies(policies.Encode()); err != nil || !maps.Equal(again, policies) {
			t.Errorf("%v came back as %v: %v", policies, again, err)
		}
	})
}

// FuzzRoot changes both root pages, and mends their checksums.
func FuzzRoot(f *testing.F) {
	for at := uint8(16); at < 200; at += 4 {
		f.Add(at, []byte{3})
		f.Add(at, []byte{0xff, 0xff, 0xff, 0x7f})
	}
	f.Fuzz(func(t *testing.T, at uint8, patch []byte) {
		const checksum, fields = 12, 24 // the offsets of that, and of what follows the features
		disk := new(block.Simulator)
		if err := sampleStore(t, disk.Open()).Close(); err != nil {
			t.Fatal(err)
		}
		dev, root := disk.Open(), make([]byte, block.Size)
		dev.ReadAt(root, 0)
		copy(root[max(at, fields):block.SectorSize], patch)
		clear(root[checksum:][:4])
		binary.LittleEndian.PutUint32(root[checksum:], crc32.Checksum(root, crc32.MakeTable(crc32.Castagnoli)))
		dev.WriteAt(append(root, root...), 0)
		// Counts that are merely wrong show only as the store is used, in any way but a panic.
		if store, err := OpenDevice(dev, Options{MaxSize: 16 << 20}); err == nil {
			defer store.Close()
			store.Check(func(error) {})
			for range store.Objects() {
			}
			store.Lock(t.Context())
			store.Delete([]Key{2, 4})
			store.Compact(func(_, _ int64) {})
		}
	})
}
