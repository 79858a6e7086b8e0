package access_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/pvm/pvm/checkpoint/internal/access"
	"github.com/pvm/pvm/checkpoint/internal/directory"
	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/checkpoint/internal/rig"
	"github.com/pvm/pvm/pstore"
)

func TestAClaimLastsExactlyAsLongAsWriteMode(t *testing.T) {
	path, random := rig.NewPath(t), rand.New(rand.NewPCG(1, 2))
	c, other := rig.Connect(t, path), rig.Connect(t, path)
	book, model := access.New(c, directory.NewOwners(c)), map[pstore.Group]access.Mode{}
	root := func(group pstore.Group) pstore.Key { return record.InGroup(pstore.ChosenKeys, group) }
	for step := range 1000 {
		switch group, dice := 1+pstore.Group(random.IntN(4)), random.IntN(12); dice {
		case 0:
			book.Free(group)
			delete(model, group)
		case 1:
			book.Lose(group)
			delete(model, group)
		case 2:
			book.Share()
			for group, mode := range model {
				if mode == access.Write {
					model[group] = access.Shared
				}
			}
		default:
			mode := []access.Mode{access.Read, access.Write, access.Shared}[dice%3]
			book.Open(access.Opening{Name: fmt.Sprint(group), Root: root(group), Mode: mode})
			if mode != access.Read || model[group] == "" {
				model[group] = mode
			}
		}
		for group := pstore.Group(1); group <= 4; group++ {
			claimed := other.Store.Claimed(group) != nil
			if got := book.Mode(root(group)); got != model[group] || claimed != (got == access.Write) {
				t.Fatalf("step %d: group %d is %q, not %q; claimed: %v", step, group, got, model[group], claimed)
			}
		}
	}
}
