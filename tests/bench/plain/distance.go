package main

import "fmt"

func strand(r *random, n int) string {
	s := make([]byte, n)
	for i := range s {
		s[i] = "acgt"[r.next(4)]
	}
	return string(s)
}

func editDistance(a, b string) int {
	above, row := make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range above {
		above[j] = j
	}
	for i := range len(a) {
		row[0] = i + 1
		for j := range len(b) {
			row[j+1] = min(above[j+1]+1, row[j]+1, above[j]+oneIf(a[i] != b[j]))
		}
		above, row = row, above
	}
	return above[len(b)]
}

func commonLength(a, b string) int {
	best := make([][]int, len(a)+1)
	for i := range best {
		best[i] = make([]int, len(b)+1)
	}
	for i := range len(a) {
		above, row := best[i], best[i+1]
		for j := range len(b) {
			if a[i] == b[j] {
				row[j+1] = above[j] + 1
			} else {
				row[j+1] = max(above[j+1], row[j])
			}
		}
	}
	return best[len(a)][len(b)]
}

func distance() {
	r, edits, common := &random{1}, 0, 0
	for range 80 {
		a, b := strand(r, 200+r.next(200)), strand(r, 200+r.next(200))
		edits += editDistance(a, b)
		common += commonLength(a, b)
	}
	fmt.Println(edits, common)
}
