package stable_test

import (
	"context"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pvm/pvm/stable"
	"github.com/pvm/pvm/stable/block"
)

// counted returns the count in the last record, or else in the header.
func counted(v *stable.Volume) uint64 {
	if log := v.Log(); len(log) > 0 {
		return binary.LittleEndian.Uint64(log[len(log)-1])
	}
	h := v.Header()
	return binary.LittleEndian.Uint64(h[:])
}

// TestSlices has hurried writers count, and pause or close about when the timer
// would take the lock from them. None may lose it while at work, or keep it while idle.
func TestSlices(t *testing.T) {
	const writers, bursts, burst = 3, 30, 20
	disk := new(block.Simulator)
	must(t, stable.Format(disk.Open(), 4*block.Size))
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	pause := func() { time.Sleep(rand.N(6 * time.Millisecond)) }
	var total atomic.Uint64
	count := func(v *stable.Volume) (*stable.Volume, error) {
		if err := v.Lock(ctx); err != nil {
			return v, err
		}
		defer v.Unlock()
		if next, err := v.Newer(); err != nil {
			return v, err
		} else if next != nil {
			v = v.Adopt(next)
		}
		if rand.N(2*burst) == 0 {
			pause()
		}
		var h stable.Header
		if binary.LittleEndian.PutUint64(h[:], total.Add(1)); counted(v)+1 != total.Load() {
			return v, errors.New("another writer has counted meanwhile")
		} else if v.LogRoom() == 0 {
			return v, v.Checkpoint(h)
		}
		return v, v.Append(h[:8])
	}
	var working sync.WaitGroup
	for range writers {
		working.Go(func() {
			v, err := stable.Open(disk.Open(), stable.Options{CacheSize: block.Size})
			for i := 0; i < bursts*burst && err == nil; i++ {
				if i%(5*burst) == 0 {
					if err = v.Close(); err == nil {
						v, err = stable.Open(disk.Open(), stable.Options{CacheSize: block.Size})
					}
				} else if i%burst == 0 {
					pause()
				}
				if err == nil {
					v, err = count(v)
				}
			}
			if err != nil { // v stays open, and idle
				t.Error(err)
			}
		})
	}
	working.Wait()
	last := open(t, disk.Open(), false)
	if must(t, last.Lock(ctx)); counted(last) != writers*bursts*burst {
		t.Errorf("the count is %d", counted(last))
	}
}
