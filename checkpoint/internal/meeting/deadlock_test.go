package meeting_test

import (
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pvm/pvm/checkpoint/internal/meeting"
	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/checkpoint/internal/rig"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// contend has each of some processes lock an object of its own, and then that of the one
// that next gives. It returns how many were told of a deadlock.
func contend(t *testing.T, processes int, next func(int) int) (deadlocks int32) {
	path, key := rig.NewPath(t), func(i int) pstore.Key { return record.InGroup(pstore.ChosenKeys+pstore.Key(i), 1) }
	var all []*meeting.Locks
	for i := range processes {
		all = append(all, meeting.NewLocks(rig.Connect(t, path)))
		all[i].Lock(key(i))
	}
	var group sync.WaitGroup
	for i, locks := range all {
		group.Go(func() {
			defer locks.UnlockAll()
			if next(i) == i {
				time.Sleep(200 * time.Millisecond)
			} else if err := fault.Try(func() { locks.Lock(key(next(i))) }); fault.Is(err, fault.Locked) && strings.Contains(err.Error(), "deadlock") {
				atomic.AddInt32(&deadlocks, 1)
			} else if err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	return deadlocks
}

func TestOneProcessOfEachCircleGivesUp(t *testing.T) {
	for _, test := range []struct {
		name string
		next []int
		want int32
	}{
		{"a pair", []int{1, 0}, 1},
		{"a circle", []int{1, 2, 3, 4, 0}, 1},
		{"a circle with a tail", []int{1, 2, 1, 0}, 1},
		{"two pairs", []int{1, 0, 3, 2}, 2},
		{"a queue behind a slow one", []int{1, 2, 3, 3}, 0},
	} {
		t.Run(test.name, func(t *testing.T) {
			if got := contend(t, len(test.next), func(i int) int { return test.next[i] }); got != test.want {
				t.Errorf("%d gave up, not %d", got, test.want)
			}
		})
	}
}
