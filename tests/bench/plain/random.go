package main

// random is the generator that the programs write out in each language, so that all have the same data.
type random struct{ seed int }

// next gives a number from 0 to n-1.
func (r *random) next(n int) int {
	r.seed = r.seed * 16807 % 2147483647
	return r.seed % n
}
