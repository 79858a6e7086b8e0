package table

import (
	"hash/maphash"
	"slices"
	"strings"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/data/slots"
	"github.com/pvm/pvm/internal/memory/object"
)

// A transaction notes which keys it uses in each leaf of a stored map, whether or not they
// are there. Another process's change to other keys of the leaf is then merged, and is no
// conflict. A leaf counts as whole once it is scanned, split or joined, or many keys are used.
// Noting keys slows a lookup, so a table's leaf counts as whole at once, except in ByKey.

const fewKeysUsed = 16

// A storedKey is a key as a leaf has it, in a form that outlasts a collection.
type storedKey struct {
	number word
	text   string
}

func (k storedKey) digest() uint64 { return uint64(k.number) + maphash.String(seed, k.text) }

// ByKey calls use, whose lookups and entries in tables are noted as those in maps are.
func (ts *Tables) ByKey(use func()) {
	ts.byKey = true
	defer func() { ts.byKey = false }()
	use()
}

// isNoted reports whether uses of the leaf must be noted.
func (n node) isNoted() bool {
	return *n.scalar(wholeWord(n.capacity)) != word(n.heap.Turn+1) && n.obj.StoredKey() != 0
}

func (n node) useWhole() {
	if n.isNoted() {
		n.heap.Spaces.Reads.Whole.Add(n.obj.StoredKey())
		*n.scalar(wholeWord(n.capacity)) = word(n.heap.Turn + 1)
	}
}

func (n node) useKey(key word) {
	if !n.isNoted() {
		return
	}
	if n.maps == nil && !n.byKey {
		n.useWhole()
		return
	}
	reads, stored := &n.heap.Spaces.Reads, storedKey{number: key}
	if n.side == Strings {
		stored = storedKey{text: object.Text(key)}
	}
	used, digest := reads.Parts[n.obj.StoredKey()], stored.digest()
	if slices.Contains(used, digest) {
		return
	}
	if len(used) == fewKeysUsed || n.side == Strings && !heap.IsInline(key) || !reads.NoteParts(n.obj.StoredKey(), append(used, digest)) {
		n.useWhole()
	}
}

// contents returns the entries of a leaf that Peek has made. It fails if a key is stored apart.
func (k *Kind) contents(obj word) (entries map[storedKey]slots.Stored, capacity int, ok bool) {
	n, _ := k.asNode(obj)
	entries = map[storedKey]slots.Stored{}
	for i := 0; n.has(i); i++ {
		key := storedKey{number: n.ranks()[i]}
		if k.side == Strings {
			if n.strings()[i] <= 0 {
				return nil, 0, false
			}
			key = storedKey{text: strings.Clone(object.Text(n.strings()[i]))}
		}
		entries[key] = slots.StoredAt(k.heap, obj, n.values+i)
	}
	return entries, n.capacity, true
}

// mergeLeaves takes in changes to the keys that have not been used. Each that has been may
// have been added or removed here, and the leaf must then be neither empty nor too full.
func (k *Kind) mergeLeaves(base, theirs word, used []uint64) (apply func(mine word)) {
	if used == nil {
		return nil
	}
	before, _, readable := k.contents(base)
	after, capacity, ok := k.contents(theirs)
	if !readable || !ok {
		return nil
	}
	var removed, put []storedKey
	least, most := len(after), len(after)+len(used)
	for key := range before {
		if _, stays := after[key]; !stays {
			removed = append(removed, key)
		} else if slices.Contains(used, key.digest()) {
			least, most = least-1, most-1
		}
	}
	for key, value := range after {
		if was, had := before[key]; !had || was != value {
			put = append(put, key)
		}
	}
	isUsed := func(key storedKey) bool { return slices.Contains(used, key.digest()) }
	if least < 1 || most > capacity || slices.ContainsFunc(removed, isUsed) || slices.ContainsFunc(put, isUsed) {
		return nil
	}
	return func(mine word) {
		n, _ := k.asNode(mine)
		for _, key := range removed {
			i, _ := n.search(k.restored(key))
			n.splice(i, i+1, 0)
		}
		for _, key := range put {
			if i, found := n.search(k.restored(key)); found {
				n.setValue(i, after[key].Restored(k.heap))
			} else {
				n.insert(i, k.restored(key), after[key].Restored(k.heap))
			}
		}
	}
}

func (k *Kind) restored(key storedKey) word {
	if k.side == Strings {
		return k.heap.String(key.text)
	}
	return key.number
}
