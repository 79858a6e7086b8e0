package stable_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"pgregory.net/rapid"

	"github.com/pvm/pvm/stable"
	"github.com/pvm/pvm/stable/block"
)

// loneClaim is the lock of a version that does not join its claims.
func loneClaim(name uint32) block.Range {
	start := 1<<60 + int64(name)<<32
	return block.Range{Start: start, End: start + int64(os.Getpid()) + 1}
}

// countClaimLocks counts the locks that other handles have for claims within r.
func countClaimLocks(t fataler, dev block.Device, r block.Range) int {
	if r.Start >= r.End {
		return 0
	}
	held, found, err := dev.FindLock(r)
	if must(t, err); !found {
		return 0
	}
	return 1 + countClaimLocks(t, dev, block.Range{Start: r.Start, End: held.Start}) + countClaimLocks(t, dev, block.Range{Start: held.End, End: r.End})
}

// TestClaimsJoin has two clients claim and release names. Each run of one client's
// names must be one lock, which shuts others out of just those names.
func TestClaimsJoin(t *testing.T) {
	path, disk := filepath.Join(t.TempDir(), "store"), new(block.Simulator)
	must(t, block.Create(path, func(dev block.Device) error { return stable.Format(dev, 0) }))
	must(t, stable.Format(disk.Open(), 0))
	file := func() block.Device {
		dev, err := block.Open(path)
		must(t, err)
		return dev
	}
	for name, device := range map[string]func() block.Device{"file": file, "simulator": disk.Open} {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			clients, older := []*stable.Volume{open(t, device(), false), open(t, device(), false)}, device()
			defer func() { clients[0].Close(); clients[1].Close(); older.Close() }()
			owners := make([]*stable.Volume, 6)
			for range 30 {
				v, name := clients[rapid.IntRange(0, 1).Draw(t, "client")], rapid.Uint32Range(0, 5).Draw(t, "name")
				if rapid.IntRange(0, 2).Draw(t, "step") == 2 {
					if must(t, v.Release(name)); owners[name] == v {
						owners[name] = nil
					}
				} else {
					holder, err := v.Claim(name)
					if must(t, err); holder != holderFor(v, owners[name]) {
						t.Fatalf("claiming %d gave %q", name, holder)
					} else if holder == "" {
						owners[name] = v
					}
				}
				verifyClaims(t, owners, clients[0], older)
			}
		}))
	}
}

func holderFor(asker, owner *stable.Volume) string {
	if owner == nil || owner == asker {
		return ""
	}
	return fmt.Sprint("process ", os.Getpid())
}

func verifyClaims(t *rapid.T, owners []*stable.Volume, asker *stable.Volume, older block.Device) {
	runs := 0
	for i, owner := range owners {
		if owner != nil && (i == 0 || owners[i-1] != owner) {
			runs++
		}
		holder, err := asker.Claimant(uint32(i))
		if must(t, err); holder != holderFor(asker, owner) {
			t.Fatalf("the claimant of %d is %q", i, holder)
		}
		got, err := older.Lock(loneClaim(uint32(i)), block.Exclusive)
		if must(t, err); got != (owner == nil) {
			t.Fatalf("a lone claim of %d gave %t", i, got)
		}
		must(t, older.Unlock(loneClaim(uint32(i))))
	}
	if locks := countClaimLocks(t, older, block.Range{Start: 1 << 60, End: 1 << 61}); locks != runs {
		t.Fatalf("%d runs of names take %d locks", runs, locks)
	}
}
