// Package scope provides a table of names with nested scopes, in which a
// look-up costs the same at any depth.
package scope

import "iter"

// A Table maps keys to their innermost values. The zero Table is empty, with
// its outermost scope open.
type Table[K comparable, V any] struct {
	entries []entry[K, V] // in the order of declaration
	latest  map[K]int     // 1 + an index into entries
	starts  []int         // len(entries) when each inner scope was opened
}

type entry[K comparable, V any] struct {
	key   K
	value V
	hides int // what latest held for the key before
}

// Open starts an inner scope.
func (t *Table[K, V]) Open() { t.starts = append(t.starts, len(t.entries)) }

// Close ends the innermost scope and forgets its declarations.
func (t *Table[K, V]) Close() {
	start := t.starts[len(t.starts)-1]
	for i := len(t.entries) - 1; i >= start; i-- {
		if e := t.entries[i]; e.hides == 0 {
			delete(t.latest, e.key)
		} else {
			t.latest[e.key] = e.hides
		}
	}
	t.entries, t.starts = t.entries[:start], t.starts[:len(t.starts)-1]
}

// Depth returns how many inner scopes are open.
func (t *Table[K, V]) Depth() int { return len(t.starts) }

// Declare binds key in the innermost scope, hiding any earlier value.
func (t *Table[K, V]) Declare(key K, value V) {
	if t.latest == nil {
		t.latest = map[K]int{}
	}
	t.entries = append(t.entries, entry[K, V]{key, value, t.latest[key]})
	t.latest[key] = len(t.entries)
}

// Lookup returns the innermost value of key.
func (t *Table[K, V]) Lookup(key K) (value V, found bool) { return t.since(0, key) }

// Local returns the value of key if the innermost scope declares it.
func (t *Table[K, V]) Local(key K) (value V, found bool) { return t.since(t.start(), key) }

func (t *Table[K, V]) start() int {
	if len(t.starts) == 0 {
		return 0
	}
	return t.starts[len(t.starts)-1]
}

func (t *Table[K, V]) since(start int, key K) (value V, found bool) {
	if i := t.latest[key]; i > start {
		return t.entries[i-1].value, true
	}
	return value, false
}

// Locals yields the values of the innermost scope in the order of declaration.
func (t *Table[K, V]) Locals() iter.Seq[V] {
	return func(yield func(V) bool) {
		for _, e := range t.entries[t.start():] {
			if !yield(e.value) {
				return
			}
		}
	}
}

// Keys yields the key of every declaration in scope, the latest first.
func (t *Table[K, V]) Keys() iter.Seq[K] {
	return func(yield func(K) bool) {
		for i := len(t.entries) - 1; i >= 0 && yield(t.entries[i].key); i-- {
		}
	}
}
