package main

import (
	"fmt"
	"strconv"
)

func denseKeys(r *random, n int) (sum int) {
	m := map[int]int{}
	for i := 1; i <= n; i++ {
		m[i] = i % 100
	}
	for range 10 * n {
		m[r.next(n)+1]++
	}
	for k := 1; k <= 2*n; k++ {
		if v, ok := m[k]; ok {
			sum += v
		} else {
			sum++
		}
	}
	return sum
}

func sparseKeys(r *random, n int) (sum int) {
	m := map[int]int{}
	for range 5 * n {
		m[r.next(n)*40503+100_000_000]++
	}
	for range 5 * n {
		if _, ok := m[r.next(2*n)*40503+100_000_000]; ok {
			sum++
		}
	}
	for k, count := range m {
		sum += k % 7 * count
	}
	return sum
}

func stringKeys(r *random, n int) (sum int) {
	names, m := make([]string, 2*n), map[string]int{}
	for i := range names {
		names[i] = "user" + strconv.Itoa(i*7919)
	}
	for range 20 * n {
		m[names[r.next(n)]]++
	}
	for range 20 * n {
		if _, ok := m[names[r.next(2*n)]]; ok {
			sum++
		}
	}
	for name, count := range m {
		sum += len(name) * count
	}
	return sum
}

func useMaps() {
	r, a, b, c := &random{1}, 0, 0, 0
	for range 5 {
		a += denseKeys(r, 40_000)
		b += sparseKeys(r, 40_000)
		c += stringKeys(r, 10_000)
	}
	fmt.Println(a, b, c)
}
