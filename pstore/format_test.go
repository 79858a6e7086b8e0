package pstore_test

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"testing"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
)

// version1 returns the commits that made testdata/version1.store.gz: the first
// went to pages, and the second is in the log.
func version1() (first, second model) {
	const key = 5<<43 | firstKey
	first = model{}.put(pstore.RootKey, nil, key, 0, 0, 77).put(77, []byte("chosen")).put(key+400, bytes.Repeat([]byte("large"), 2000), key)
	for i := range pstore.Key(300) {
		first.put(key+i, bytes.Repeat([]byte{byte(i)}, int(i%40)), 77, key+i+1)
	}
	return first, model{}.put(key+7, []byte("changed"), key).put(key+500, bytes.Repeat([]byte("logged"), 100))
}

// TestReadsVersion1 fails if a change to the code makes existing stores unreadable.
func TestReadsVersion1(t *testing.T) {
	compressed, err := os.ReadFile("testdata/version1.store.gz")
	must(t, err)
	r, err := gzip.NewReader(bytes.NewReader(compressed))
	must(t, err)
	image, err := io.ReadAll(r)
	must(t, err)
	first, second := version1()
	verify(t, openReader(t, block.NewSimulator(image)), first.with(second))
}
