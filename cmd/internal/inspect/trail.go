package inspect

import (
	"encoding/binary"
	"os"
	"slices"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// A trail lists the objects that a search has met, each with the one that led to
// it. All but its last block are in a nameless temporary file.
type trail struct {
	file   *os.File
	filed  int    // the number of links there
	last   []byte // the links after those
	cached []byte // the filed block that starts at link start
	start  int
}

type link struct {
	key    pstore.Key
	parent int // an index into the trail
}

const (
	noParent   int = -1
	linkSize       = 16
	blockLinks     = 1 << 14
)

func (t *trail) len() int { return t.filed + len(t.last)/linkSize }

func (t *trail) add(l link) {
	if len(t.last) == blockLinks*linkSize {
		var err error
		if t.file == nil {
			t.file, err = os.CreateTemp("", "pvm-why-")
			fault.Check(err)
			fault.Check(os.Remove(t.file.Name()))
		}
		_, err = t.file.Write(t.last)
		fault.Check(err)
		t.filed, t.last = t.filed+blockLinks, t.last[:0]
	}
	t.last = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(t.last, uint64(l.key)), uint64(l.parent))
}

func (t *trail) at(i int) link {
	block, start := t.last, i-i%blockLinks
	if i < t.filed {
		if t.cached == nil || t.start != start {
			t.cached, t.start = slices.Grow(t.cached[:0], blockLinks*linkSize)[:blockLinks*linkSize], start
			_, err := t.file.ReadAt(t.cached, int64(start)*linkSize)
			fault.Check(err)
		}
		block = t.cached
	}
	record := block[(i-start)*linkSize:]
	return link{pstore.Key(binary.LittleEndian.Uint64(record)), int(binary.LittleEndian.Uint64(record[8:]))}
}

// chain returns the keys from a root to the last link. Of a long chain it keeps
// so many at each end, and counts the rest.
func (t *trail) chain(end int) (keys []pstore.Key, omitted int) {
	length := 0
	for i := t.len() - 1; i != noParent; i = t.at(i).parent {
		length++
	}
	for i, n := t.len()-1, 0; i != noParent; i, n = t.at(i).parent, n+1 {
		if n < end || n >= length-end {
			keys = append(keys, t.at(i).key)
		}
	}
	slices.Reverse(keys)
	return keys, length - len(keys)
}

func (t *trail) close() {
	if t.file != nil {
		t.file.Close()
	}
}
