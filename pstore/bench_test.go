package pstore_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
)

// bareLoop returns a function that writes and syncs one block of a file that has
// been written before.
func bareLoop(b *testing.B) func() {
	const blocks = 256
	path := filepath.Join(b.TempDir(), "bare")
	must(b, os.WriteFile(path, nil, 0o600))
	dev, err := block.Open(path)
	must(b, err)
	b.Cleanup(func() { dev.Close() })
	data, next := make([]byte, block.Size), int64(0)
	step := func() {
		_, err := dev.WriteAt(data, next%blocks*block.Size)
		must(b, errors.Join(err, dev.Sync()))
		next++
	}
	for range blocks {
		step()
	}
	return step
}

// BenchmarkSmallCommit includes its share of checkpoints. Since disks vary from
// moment to moment, each commit alternates with a bare write and sync of a
// preallocated block, and the figure to read is the ratio of their rates.
func BenchmarkSmallCommit(b *testing.B) {
	for name, count := range map[string]int64{"same": 1, "scattered": 1e6} {
		b.Run(name, func(b *testing.B) {
			f, _ := newFile(b)
			must(b, commit(f, records(firstKey, count, nil)))
			bare, before := bareLoop(b), f.Counters()
			var committing time.Duration
			for b.Loop() {
				start := time.Now()
				must(b, commit(f, records(firstKey+pstore.Key(rand.Int64N(count)), 1, nil)))
				committing += time.Since(start)
				bare()
			}
			b.ReportMetric(float64(committing)/float64(b.N), "ns/op")
			b.ReportMetric(float64(b.Elapsed()-committing)/float64(committing), "x-bare-rate")
			b.ReportMetric(float64(f.Counters().Syncs-before.Syncs)/float64(b.N), "syncs/op")
		})
	}
}

func BenchmarkLoad(b *testing.B) {
	f, _ := newFile(b)
	must(b, commit(f, records(firstKey, 1e6, nil)))
	var obj pstore.Object
	for _, test := range []struct {
		name          string
		count, stride pstore.Key
	}{{"sequential", 1e6, 1}, {"cached", 1e5, 61813}, {"uncached", 1e6, 618041}} {
		b.Run(test.name, func(b *testing.B) {
			b.ReportAllocs()
			for i := pstore.Key(0); b.Loop(); i = (i + test.stride) % test.count {
				if err := f.Load(firstKey+i, &obj); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkOpenAndLoad(b *testing.B) {
	for _, count := range []int64{1e6, 1e7} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			f, path := newFile(b)
			must(b, commit(f, records(firstKey, count, nil)))
			must(b, f.Close())
			for b.Loop() {
				var err error
				f, err = pstore.Open(path, pstore.Options{})
				must(b, err)
				must(b, f.Load(firstKey+pstore.Key(rand.Int64N(count)), new(pstore.Object)))
				must(b, f.Close())
			}
			b.ReportMetric(float64(f.Counters().BytesRead), "read-B/op")
		})
	}
}

// A leaf stands for a node of a table: its records, and 16 bytes of name for each.
type leaf struct {
	key     pstore.Key
	records []pstore.Key
}

// BenchmarkRandomInserts adds a million records to a table in 100 commits, with
// automatic collection. Each commit rewrites thousands of scattered leaves.
func BenchmarkRandomInserts(b *testing.B) {
	for b.Loop() {
		f, _ := newFile(b)
		store := storegc.Auto(f, nil)
		random := rand.New(rand.NewPCG(1, 2))
		leaves := []*leaf{{}}
		zeros := make([]byte, 2048)
		for range 100 {
			b.StopTimer()
			for added := 0; added < 10000; {
				// A leaf's chance goes with its size, and an empty place is a new record.
				if l := leaves[random.IntN(len(leaves))]; random.IntN(64) <= len(l.records) {
					l.records = slices.Insert(l.records, random.IntN(len(l.records)+1), 0)
					if added++; len(l.records) > 64 {
						leaves = append(leaves, &leaf{records: slices.Clone(l.records[32:])})
						l.records = append(l.records[:32], 0)
						added++
					}
				}
			}
			changes := model{}
			var all []pstore.Key
			for _, l := range leaves {
				if l.key == 0 || slices.Contains(l.records, 0) {
					if l.key == 0 {
						l.key = newKey(b, f)
					}
					for i, key := range l.records {
						if key == 0 {
							l.records[i] = newKey(b, f)
							changes.put(l.records[i], zeros[:recordSize], 654321)
						}
					}
					changes.put(l.key, zeros[:16*len(l.records)], l.records...)
				}
				all = append(all, l.key)
			}
			c := changes.put(pstore.RootKey, nil, all...).changes()
			b.StartTimer()
			must(b, commit(store, c))
		}
		must(b, store.Err())
		s := stats(b, f)
		b.ReportMetric(float64(s.FileBytes)/1e6, "file-MB")
		b.ReportMetric(float64(s.UsedPages*s.PageBytes)/1e6, "used-MB")
		b.ReportMetric(float64(f.Counters().BytesWritten)/1e6, "written-MB")
		b.ReportMetric(float64(f.Counters().BytesRead)/1e6, "read-MB")
		must(b, store.Close())
	}
}
