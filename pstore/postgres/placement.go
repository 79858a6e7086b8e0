package postgres

import (
	"cmp"
	"maps"
	"math/bits"

	"github.com/pvm/pvm/pstore"
)

// stripe is how many consecutive serials of a group lie on one server.
const stripe = 1024

// serverOf returns the number of the server that has a key. It needs no directory:
// a group's stripes go round the servers of its policy. Group 0, which has the
// policies themselves, is on the home.
func serverOf(key pstore.Key, policies pstore.Policies, servers int) int {
	group := key.Group()
	if group == 0 || servers == 1 {
		return 0
	}
	turn := key.Serial()/stripe + uint64(group)
	chosen := policies[group].Servers
	if chosen == 0 {
		return int(turn % uint64(servers))
	}
	for range turn % uint64(bits.OnesCount64(chosen)) {
		chosen &= chosen - 1
	}
	return bits.TrailingZeros64(chosen) % servers
}

// move adds to a commit what takes the objects of each group whose servers it
// changes to their new places. They keep their keys, and older snapshots still
// find them in the old.
func (c *commit) move() error {
	s, was := c.store, c.store.snapshot.policies
	groups := maps.Clone(c.policies)
	maps.Copy(groups, was)
	for group := range groups {
		if was[group].Servers == c.policies[group].Servers || len(s.servers) == 1 {
			continue
		}
		for _, p := range c.parts {
			p.flush()
			p.moving = true
		}
		for _, from := range s.servers {
			first, last := group.Keys()
			for obj, err := range s.snapshot.scan(from, first, last, true, c.read) {
				if err != nil {
					return err
				}
				if to := serverOf(obj.Key, c.policies, len(s.servers)); to != from.number {
					if err := cmp.Or(c.put(to, &obj.Object), c.remove(from.number, obj.Key)); err != nil {
						return err
					}
				}
			}
		}
	}
	return nil
}
