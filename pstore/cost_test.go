package pstore_test

import (
	"math"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/pvm/pvm/internal/testkit/soak"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
)

const (
	firstKey   = pstore.ChosenKeys
	recordSize = 120
)

// records are the changes that write count like objects under consecutive keys,
// made on the fly. each, if not nil, is called now and then.
func records(first pstore.Key, count int64, each func()) pstore.Changes {
	return pstore.Changes{Count: count, Bytes: count * (recordSize + 3), Objects: func(yield func(*pstore.Object, error) bool) {
		obj := pstore.Object{Refs: []pstore.Key{654321}, Data: make([]byte, recordSize)}
		for i := range pstore.Key(count) {
			if each != nil && i%100000 == 99999 {
				each()
			}
			if obj.Key = first + i; !yield(&obj, nil) {
				return
			}
		}
	}}
}

func TestCostOfShortProcess(t *testing.T) {
	for _, count := range []int64{1000, 300000} {
		f, path := newFile(t)
		must(t, commit(f, records(firstKey, count, nil)))
		must(t, f.Close())

		f = openPath(t, path, pstore.Options{})
		must(t, f.Load(firstKey+500, new(pstore.Object)))
		must(t, commit(f, records(firstKey+500, 1, nil)))
		must(t, f.Close())
		if c := f.Counters(); c.Syncs != 1 || c.BytesRead > 20*block.Size || c.BytesWritten > block.Size+block.SectorSize {
			t.Errorf("among %d objects: %+v", count, c)
		}
	}
}

func TestSmallCommitIsOneWriteAndOneSync(t *testing.T) {
	disk := newDisk(t, pstore.Options{})
	f := openWriter(t, disk, pstore.Options{})
	for range 20 {
		must(t, commit(f, records(firstKey, 1, nil)))
	}
	calls := map[block.Op]int{}
	disk.Before = func(op block.Op) error {
		calls[op]++
		return nil
	}
	for range 100 {
		must(t, commit(f, records(firstKey, 1, nil)))
	}
	if calls[block.OpWrite] != 100 || calls[block.OpSync] != 100 || calls[block.OpRead]+calls[block.OpLock] > 100 || len(calls) > 4 {
		t.Errorf("100 commits made these calls: %v", calls)
	}
}

func TestLoadDoesNotAllocate(t *testing.T) {
	const count = 20000
	o := pstore.Options{CacheSize: 256 << 10}
	f := openWriter(t, newDisk(t, o), o)
	must(t, commit(f, records(firstKey, count, nil)))
	must(t, commit(f, records(firstKey, 10, nil)))
	var obj pstore.Object
	if n := testing.AllocsPerRun(3, func() {
		for i := range pstore.Key(count) {
			must(t, f.Load(firstKey+i*7919%count, &obj))
			if f.Load(1+i, &obj) != pstore.ErrAbsent {
				t.Fatal("a chosen key is not absent")
			}
		}
	}); n > 1 { // the cache's map may rehash
		t.Errorf("%v allocations in %d loads", n, count)
	}
}

func TestBigCommitsStream(t *testing.T) {
	count := int64(500000)
	if soak.IsLong() {
		count = 400 << 20 / recordSize
	}
	f, _ := newFile(t)
	live := func() uint64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return m.HeapAlloc
	}
	base := live()
	peak := base
	for range 2 {
		must(t, commit(f, records(firstKey, count, func() { peak = max(peak, live()) })))
	}
	if t.Logf("%d MB written and rewritten in %d KB of memory", count*recordSize>>20, (peak-base)>>10); peak-base > 10<<20 {
		t.Error("that is too much")
	}
}

// TestWriteAbsorption measures the pages written for each commit that changes a
// share µ of one page's objects, with a buffer that holds a share λ of all the
// objects, beside Ghemawat's formula. His buffer is always full, whereas this one
// is emptied at each checkpoint, so the bound is the formula at the share that
// the buffer holds on average. A running buffer of his exceeds it by up to 20%.
func TestWriteAbsorption(t *testing.T) {
	const pages, perPage, size = 400, 100, 36
	tests := []struct{ µ, λ float64 }{{0.1, 0.02}, {0.1, 0.05}, {0.1, 0.1}, {0.1, 0.3}, {0.1, 0.5}, {0.01, 0.1}, {1, 0.5}}
	for _, test := range soak.Pick(tests[1:3], tests) {
		µ, λ := test.µ, test.λ
		chunk := int(µ * perPage)
		formula := func(λ float64) float64 { return µ * (1 - λ) / (1 - (1-µ)*(1-λ)*(1-λ)) }

		// The log is as long as it takes the buffer to fill.
		perFill := int64(-math.Log(1-λ) * pages / µ)
		sectors := int64(16+4+chunk*(size+3)+479) / 480
		o := pstore.Options{LogSize: perFill * sectors * block.SectorSize}
		disk := newDisk(t, o)
		f := openWriter(t, disk, o)
		all := fresh(t, f, pages*perPage, size)
		must(t, commit(f, all.changes()))
		keys, random := all.keys(), rand.New(rand.NewPCG(1, 2))

		var written, commits, fills int64
		for warmUp := int64(1/λ) + 2; fills < 2*warmUp; {
			changes, page := model{}, keys[random.IntN(pages)*perPage:]
			for _, i := range random.Perm(perPage)[:chunk] {
				changes[page[i]] = all[page[i]]
			}
			before := f.Counters()
			must(t, commit(f, changes.changes()))
			after := f.Counters()
			if fills >= warmUp {
				commits++
			}
			if after.Syncs-before.Syncs > 1 {
				if fills++; fills > warmUp {
					written += after.BytesWritten - before.BytesWritten
				}
			}
		}
		measured := float64(written) / block.Size / float64(commits)
		mean := 1 + λ/math.Log(1-λ)
		t.Logf("µ=%-4v λ=%-4v measured %.3f, formula %.3f; at the mean λ=%.3f, %.3f", µ, λ, measured, formula(λ), mean, formula(mean))
		if measured > 1.2*formula(mean) || measured < µ*(1-λ) {
			t.Error("that is more than the bound, or fewer than the changes fill")
		}
	}
}
