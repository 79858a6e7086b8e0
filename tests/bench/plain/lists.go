package main

import "fmt"

func popLast[T any](xs *[]T) T {
	n := len(*xs) - 1
	last := (*xs)[n]
	*xs = (*xs)[:n]
	return last
}

func digits(n int) (ds []int) {
	for ; n > 0; n /= 10 {
		ds = append(ds, n%10)
	}
	return ds
}

func shortInts(n int) (sum int) {
	for k := 1; k <= n; k++ {
		ds := digits(k)
		for _, d := range ds {
			sum += d
		}
		if ds[0] == ds[len(ds)-1] {
			sum++
		}
	}
	return sum
}

func longInts(r *random, n int) (sum int) {
	var xs []int
	for range n {
		xs = append(xs, r.next(1000))
	}
	for i := 1; i < n; i++ {
		xs[i] = (xs[i] + xs[i-1]) % 1000
	}
	for _, x := range xs {
		if x < 500 {
			sum++
		}
	}
	for len(xs) > 0 {
		sum += popLast(&xs)
	}
	return sum
}

func items(r *random, n int) (sum int) {
	type item struct{ key, weight int }
	var all, stack []*item
	buckets := make([][]*item, n/4)
	for range n {
		all = append(all, &item{r.next(len(buckets)), r.next(1000)})
	}
	for _, it := range all {
		buckets[it.key] = append(buckets[it.key], it)
	}
	for _, bucket := range buckets {
		for _, it := range bucket {
			for len(stack) > 0 && stack[len(stack)-1].weight < it.weight {
				sum += popLast(&stack).weight
			}
			stack = append(stack, it)
		}
	}
	return sum + len(stack)
}

func lists() {
	r, total := &random{1}, 0
	for range 5 {
		total += shortInts(40_000) + longInts(r, 400_000) + items(r, 40_000)
	}
	fmt.Println(total)
}
