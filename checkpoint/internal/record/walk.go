package record

import (
	"iter"
	"slices"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/pstore"
)

// Walk yields the record of each object that root leads to, and follows the refs
// of those for which enter is true, or of all if it is nil. A record is valid until
// the source is next used. The walk needs a few bits for each object: what does
// not fit on its stack waits in a set.
func Walk(from heap.Source, root pstore.Key, enter func(pstore.Key) bool) iter.Seq[*pstore.Object] {
	return Search(from, root, func(obj *pstore.Object) bool { return enter == nil || enter(obj.Key) })
}

// Search is Walk for an enter that needs to see each record.
func Search(from heap.Source, root pstore.Key, enter func(*pstore.Object) bool) iter.Seq[*pstore.Object] {
	const deepest = 1 << 16
	return func(yield func(*pstore.Object) bool) {
		if len(Copy(from, root).Refs) == 0 && root == pstore.RootKey {
			return // a new store
		}
		var seen, waiting keyset.Set
		var obj pstore.Object
		var stack []pstore.Key
		seen.Add(root)
		for waiting.Add(root); waiting.Len() > 0; {
			round := waiting
			waiting = keyset.Set{}
			for key := range round.All() {
				for stack = append(stack, key); len(stack) > 0; {
					fault.Check(from.Load(stack[len(stack)-1], &obj))
					stack = stack[:len(stack)-1]
					entered := enter(&obj)
					for _, ref := range slices.Backward(obj.Refs) {
						switch {
						case ref == 0 || !entered || !seen.Add(ref):
						case len(stack) < deepest:
							stack = append(stack, ref)
						default:
							waiting.Add(ref)
						}
					}
					if !yield(&obj) {
						return
					}
				}
			}
		}
	}
}
