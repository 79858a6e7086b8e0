package stdlib

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// sortForms returns those of sort: first with a procedure, and then without.
func sortForms() []form {
	forms := []form{
		{signature: "proc( *T,proc( T,T -> bool ) )", file: "sort.psa"},
		{signature: "proc( list[ T ],proc( T,T -> bool ) )", file: "sortlist.psa"},
	}
	for _, t := range [...]types.Type{types.Int, types.Real, types.String} {
		forms = append(forms,
			form{signature: "proc( " + types.ListOf(t) + " )", run: func(l *Library, a []word) word {
				k, xs := l.Machine.Lists.Of(t), a[0]
				for i, x := range l.sorted(t, k.Len(xs), func(i int) word { return k.Get(xs, word(i+1)) }) {
					k.Set(xs, word(i+1), x)
				}
				return 0
			}},
			form{signature: "proc( *" + t + " )", run: func(l *Library, a []word) word {
				for i, x := range l.sorted(t, l.heap.Len(a[0]), func(i int) word { return l.heap.Element(a[0], i) }) {
					l.setElement(a[0], i, x)
				}
				return 0
			}})
	}
	return forms
}

// sorted returns n numbers or strings in ascending order. A nan goes before all numbers.
func (l *Library) sorted(t types.Type, n int, element func(i int) word) []word {
	if s := l.heap.Spaces; int64(n)*object.WordSize > s.Bound {
		fault.Throw(s.Exhausted())
	}
	all := make([]word, n)
	for i := range all {
		all[i] = element(i)
	}
	switch t {
	case types.Int:
		slices.Sort(all)
	case types.Real:
		slices.SortFunc(all, func(a, b word) int { return cmp.Compare(a.Real(), b.Real()) })
	default:
		slices.SortFunc(all, func(a, b word) int { return strings.Compare(object.Text(a), object.Text(b)) })
	}
	return all
}

// setElement assigns element i of a vector, counting from 0.
func (l *Library) setElement(v word, i int, x word) {
	holder, slot := l.heap.Locate(v, i)
	if l.heap.Spaces.Shapes.Of(holder).Slots[0].Form.IsPointer() {
		l.heap.Store(holder, slot, x)
	} else {
		l.heap.Touch(holder)
		*holder.Slot(slot) = x
	}
}
