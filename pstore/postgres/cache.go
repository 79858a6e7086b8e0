package postgres

import "github.com/pvm/pvm/pstore"

// An entry is an object's body, as package body encodes it; or absent; or, if it
// is empty but not nil, a note that the object has changed.
type entry []byte

var absent, changed entry = nil, entry{}

func (e entry) isChanged() bool { return e != nil && len(e) == 0 }

// A cache holds objects of one state. When its young half is full the old half is
// dropped, so what is not used for two such turns goes.
type cache struct {
	young, old map[pstore.Key]entry
	size, half int64 // of young, and its limit
}

// entryOverhead is about what an entry costs beyond its bytes.
const entryOverhead = 64

func newCache(size int64) cache { return cache{young: map[pstore.Key]entry{}, half: size / 2} }

func (c *cache) empty() bool { return len(c.young)+len(c.old) == 0 }

func (c *cache) has(key pstore.Key) bool {
	_, young := c.young[key]
	_, old := c.old[key]
	return young || old
}

func (c *cache) get(key pstore.Key) (entry, bool) {
	e, ok := c.young[key]
	if !ok {
		if e, ok = c.old[key]; ok {
			c.put(key, e)
		}
	}
	return e, ok
}

// put keeps an entry, or only a note of it if it is very large.
func (c *cache) put(key pstore.Key, e entry) {
	if int64(len(e)) > c.half/2 {
		e = changed
	}
	if had, ok := c.young[key]; ok {
		c.size -= entryOverhead + int64(len(had))
	}
	if c.size += entryOverhead + int64(len(e)); c.size > c.half {
		c.young, c.old, c.size = map[pstore.Key]entry{}, c.young, entryOverhead+int64(len(e))
	}
	c.young[key] = e
	delete(c.old, key)
}
