package collections

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
)

// A model is what the list xs and the map m should hold, and the checksum of what a step has seen.
type model struct {
	xs  []int
	m   map[int]int
	sum int
}

func (s model) clone() model { return model{xs: slices.Clone(s.xs), m: maps.Clone(s.m)} }

func (s *model) fold(numbers ...int) {
	for _, n := range numbers {
		s.sum = (s.sum*31 + n + 1) % 1000000007
	}
}

func (s *model) keys() []int { return slices.Sorted(maps.Keys(s.m)) }

// A step is a clause, and its meaning. It has one in every state, so it can be tried in another
// than the one that it ran in. The meaning returns the code of the fault that it raises, or "".
type step struct {
	clause  string
	meaning func(*model) (fault string)
}

type steps []step

func (all steps) String() string {
	var text strings.Builder
	for _, s := range all {
		fmt.Fprintf(&text, "try { %s } catch e do write e( error.fault ) ; tell\n", s.clause)
	}
	return text.String()
}

// on carries out the steps, and returns what they write.
func (all steps) on(s *model) string {
	var output strings.Builder
	for _, step := range all {
		s.sum = 0
		output.WriteString(step.meaning(s))
		fmt.Fprint(&output, s.sum, " ")
	}
	return output.String()
}

// sure returns a step that raises nothing.
func sure(clause string, meaning func(*model)) step {
	return step{clause, func(s *model) string { meaning(s); return "" }}
}

// indexed returns a step that needs the list to have at least so many elements.
func indexed(clause string, least int, meaning func(*model)) step {
	return step{clause, func(s *model) string {
		if len(s.xs) < least {
			return "bounds"
		}
		meaning(s)
		return ""
	}}
}

var readAll = steps{sure("for x in xs do fold( num( x ) ) ; for k,x in m do { fold( place( k ) ) ; fold( num( x ) ) } ; fold( size( xs ) ) ; fold( size( m ) )",
	func(s *model) {
		s.fold(s.xs...)
		for _, k := range s.keys() {
			s.fold(k, s.m[k])
		}
		s.fold(len(s.xs), len(s.m))
	})}

// A chooser makes random steps.
type chooser struct {
	*rand.Rand
	flavour
	most int // that one step adds or removes
}

func pick[T any](c chooser, from ...T) T { return from[c.IntN(len(from))] }

func (c chooser) amount() int { return 1 + c.IntN(min(pick(c, 1, 3, 20, 300, c.most), c.most)) }

func (c chooser) steps(n int) (all steps) {
	for range n {
		all = append(all, pick(c, c.listStep, c.mapStep)())
	}
	return all
}

func (c chooser) listStep() step {
	span, f := c.element.span, fmt.Sprintf
	i, n, x := c.amount(), c.amount(), c.IntN(min(span, 1e6))
	adding := sure(f("let l = xs ; for i = 1 to %d do append( l,val( ( %d + i ) rem %d ) )", n, x, span), func(s *model) {
		for i := range n {
			s.xs = append(s.xs, (x+i+1)%span)
		}
	})
	taking := sure(f("for i = 1 to %d do if size( xs ) > 0 do fold( num( pop.first( xs ) ) )", n), func(s *model) {
		s.fold(s.xs[:min(n, len(s.xs))]...)
		s.xs = s.xs[min(n, len(s.xs)):]
	})
	if c.IntN(60) == 0 {
		return sure(pick(c, "clear( xs )", "xs := "+c.newList()), func(s *model) { s.xs = nil })
	}
	return pick(c, adding, adding, adding, adding, adding, taking, taking, taking,
		step{f("for i = 1 to %d do fold( num( pop( xs ) ) )", n), func(s *model) string {
			for range n {
				if len(s.xs) == 0 {
					return "bounds"
				}
				s.fold(s.xs[len(s.xs)-1])
				s.xs = s.xs[:len(s.xs)-1]
			}
			return ""
		}},
		sure(f("for i = 1 to %d do insert( xs,1,val( %d ) )", n, x), func(s *model) { s.xs = append(slices.Repeat([]int{x}, n), s.xs...) }),
		indexed("pop.first( xs )", 1, func(s *model) { s.xs = s.xs[1:] }),
		indexed("pop( xs )", 1, func(s *model) { s.xs = s.xs[:len(s.xs)-1] }),
		indexed(f("insert( xs,%d,val( %d ) )", i, x), i-1, func(s *model) { s.xs = slices.Insert(s.xs, i-1, x) }),
		indexed(f("fold( num( remove( xs,%d ) ) )", i), i, func(s *model) { s.fold(s.xs[i-1]); s.xs = slices.Delete(s.xs, i-1, i) }),
		indexed(f("fold( num( xs( %d ) ) )", i), i, func(s *model) { s.fold(s.xs[i-1]) }),
		indexed(f("xs( %d ) := val( %d )", i, x), i, func(s *model) { s.xs[i-1] = x }),
		sure("fold( size( xs ) )", func(s *model) { s.fold(len(s.xs)) }),
		sure(f("if size( xs ) >= %d do fold( 1 )", i), func(s *model) { s.fold(slices.Repeat([]int{1}, min(len(s.xs)/i, 1))...) }),
		sure(f("for x in to.list( to.vector( slice( xs,%d,%d ) ) ) do fold( num( x ) )", i-1, i+n), func(s *model) {
			s.fold(s.xs[min(max(i-2, 0), len(s.xs)):min(i+n, len(s.xs))]...)
		}),
		sure(f("for i,x in xs to %d do { fold( num( x ) ) ; if i rem 3 = 0 then pop.first( xs ) else append( xs,x ) }", n), func(s *model) {
			for i := 1; i <= min(n, len(s.xs)); i++ {
				if s.fold(s.xs[i-1]); i%3 == 0 {
					s.xs = s.xs[1:]
				} else {
					s.xs = append(s.xs, s.xs[i-1])
				}
			}
		}),
		sure(f("for i,x in xs from %d to %d by -1 do { fold( num( x ) ) ; if i rem 4 = 0 then pop( xs ) else xs( i ) := val( %d ) }", i, i+n, x), func(s *model) {
			for at := min(i+n, len(s.xs)); at >= i; at-- {
				if s.fold(s.xs[at-1]); at%4 == 0 {
					s.xs = s.xs[:len(s.xs)-1]
				} else {
					s.xs[at-1] = x
				}
			}
		}),
	)
}

func (c chooser) mapStep() step {
	span, f := c.element.span, fmt.Sprintf
	k, x, stride := (c.amount()-1)%c.key.span, c.IntN(min(span, 1e6)), pick(c, 1, 1, 2, 7)
	last := min(k+c.amount()-1, c.key.span-1)
	loop := pick(c, f("for i = %d to %d by %d", k, last, stride), f("for i = %d to %d by %d", last-(last-k)%stride, k, -stride))
	filling := sure(f("%s do m( key( i ) ) := val( ( %d + i ) rem %d )", loop, x, span), func(s *model) {
		for i := k; i <= last; i += stride {
			s.m[i] = (x + i) % span
		}
	})
	emptying := sure(loop+" do remove( m,key( i ) )", func(s *model) {
		for i := k; i <= last; i += stride {
			delete(s.m, i)
		}
	})
	edge := func(name string, of func([]int) int) step {
		return step{f("fold( place( %s( m ) ) )", name), func(s *model) string {
			if len(s.m) == 0 {
				return "key"
			}
			s.fold(of(s.keys()))
			return ""
		}}
	}
	if c.IntN(25) == 0 {
		return sure(pick(c, "clear( m )", "m := "+c.newMap()), func(s *model) { clear(s.m) })
	}
	return pick(c, filling, filling, filling, filling, filling, emptying, emptying, emptying,
		edge("first.key", slices.Min), edge("last.key", slices.Max), c.scan(k, last, x), c.scan(k, last, x),
		step{f("fold( num( m( key( %d ) ) ) )", k), func(s *model) string {
			if _, has := s.m[k]; !has {
				return "key"
			}
			s.fold(s.m[k])
			return ""
		}},
		sure(f("%s do if has( m,key( i ) ) do sum := sum + i + num( get( m,key( i ),val( 0 ) ) )", loop), func(s *model) {
			for i := k; i <= last; i += stride {
				if x, has := s.m[i]; has {
					s.sum += i + x
				}
			}
		}),
		sure("fold( size( m ) )", func(s *model) { s.fold(len(s.m)) }),
		// The copies are not persistent, so they must fit in the least heap.
		sure("if size( m ) < 2000 do { for k in keys( m ) do fold( place( k ) ) ; for x in values( m ) do fold( num( x ) ) }", func(s *model) {
			if len(s.m) >= 2000 {
				return
			}
			s.fold(s.keys()...)
			for _, k := range s.keys() {
				s.fold(s.m[k])
			}
		}),
	)
}

// scan returns a loop over some keys that may remove and add keys, both behind it and ahead.
func (c chooser) scan(low, high, x int) step {
	by, removed, added, span := pick(c, 1, -1), c.IntN(4), c.IntN(4), c.key.span
	every := pick(c, 2, 3, 100000)
	clause := fmt.Sprintf("for k,x in m from key( %d ) to key( %d ) by %d do { let i = place( k ) ; fold( i ) ; fold( num( x ) ) ; if i rem %d = 1 do "+
		"{ remove( m,key( abs( i + %d ) rem %d ) ) ; m( key( abs( i + %d ) rem %[6]d ) ) := val( %[8]d ) } }", low, high, by, every, removed-1, span, added-2, x)
	near := func(i int) int { return max(i, -i) % span }
	return sure(clause, func(s *model) {
		i := low
		if by < 0 {
			i = high
		}
		for ; low <= i && i <= high; i += by {
			if value, has := s.m[i]; has {
				if s.fold(i, value); i%every == 1 {
					delete(s.m, near(i+removed-1))
					s.m[near(i+added-2)] = x
				}
			}
		}
	})
}
