package pstore

import "github.com/pvm/pvm/stable"

// A pageSet takes a bit for each page up to its highest.
type pageSet []uint64

// add adds p, and reports whether it is new to the set.
func (s *pageSet) add(p stable.Page) bool {
	if short := int(p/64) + 1 - len(*s); short > 0 {
		*s = append(*s, make([]uint64, short)...)
	}
	added := !s.has(p)
	(*s)[p/64] |= 1 << (p % 64)
	return added
}

func (s pageSet) has(p stable.Page) bool { return int(p/64) < len(s) && s[p/64]&(1<<(p%64)) != 0 }
