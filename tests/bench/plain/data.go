package main

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

type node struct{ left, right *node }

func makeTree(d int) *node {
	if d == 0 {
		return &node{}
	}
	return &node{makeTree(d - 1), makeTree(d - 1)}
}

func (t *node) size() int {
	if t.left == nil {
		return 1
	}
	return 1 + t.left.size() + t.right.size()
}

func trees() {
	const n = 16
	total, long := makeTree(n+1).size(), makeTree(n)
	for d := 4; d <= n; d += 2 {
		for range 1 << (n - d + 4) {
			total += makeTree(d).size()
		}
	}
	fmt.Println(total + long.size())
}

func scan() {
	var b strings.Builder
	for i := 1; i <= 2000; i++ {
		fmt.Fprintf(&b, "the quick brown fox %d jumps over a lazy dog, ", i)
	}
	words, vowels, digits := 0, 0, 0
	for range 60 {
		inside := false
		for _, c := range b.String() {
			if c == ' ' || c == ',' {
				inside = false
				continue
			}
			if !inside {
				words, inside = words+1, true
			}
			if c == 'a' || c == 'e' || c == 'i' || c == 'o' || c == 'u' {
				vowels++
			} else if c >= '0' && c <= '9' {
				digits++
			}
		}
	}
	fmt.Println(words, vowels, digits)
}

func build() {
	names, total := []string{"alpha", "beta", "gamma", "delta", "epsilon"}, 0
	for round := 1; round <= 500; round++ {
		var document strings.Builder
		for i := 1; i <= 2000; i++ {
			document.WriteString(names[i%5] + "=" + strconv.Itoa(i*round) + ";")
		}
		total += document.Len() + strings.Index(document.String(), "delta=9") + 1
	}
	fmt.Println(total)
}

func sortRecords() {
	type record struct{ key, id int }
	seed, sum := 42, 0
	for range 8 {
		v := make([]*record, 50_000)
		for i := range v {
			seed = seed * 16807 % 2147483647
			v[i] = &record{seed, i + 1}
		}
		slices.SortFunc(v, func(a, b *record) int { return a.key - b.key })
		for i := 0; i < len(v); i += 100 {
			sum += v[i].id
		}
	}
	fmt.Println(sum)
}

func words() {
	vocabulary, counts, seed := make([]string, 20_000), map[string]int{}, 1
	for i := range vocabulary {
		vocabulary[i] = "word" + strconv.Itoa(i*7919)
	}
	for range 6_000_000 {
		seed = seed * 16807 % 2147483647
		counts[vocabulary[seed%len(vocabulary)]]++
	}
	fmt.Println(len(counts), slices.Max(slices.Collect(maps.Values(counts))))
}

func lookup() {
	const n = 100_000
	squares, sum := map[int]int{}, 0
	for i := 1; i <= n; i++ {
		squares[i] = i * i % 1000
	}
	for round := 1; round <= 150; round++ {
		for i := round; i <= n+round; i++ {
			sum += squares[i]
		}
	}
	fmt.Println(sum)
}
