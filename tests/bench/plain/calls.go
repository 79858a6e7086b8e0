package main

import "fmt"

func fibonacci(n int) int {
	if n < 2 {
		return n
	}
	return fibonacci(n-1) + fibonacci(n-2)
}

func fib() { fmt.Println(fibonacci(35)) }

//go:noinline
func counter() func() int {
	c := 0
	return func() int { c++; return c }
}

func closure() {
	tick, last := counter(), 0
	for range 20_000_000 {
		last = tick()
	}
	fmt.Println(last)
}

func globals() {
	seed, top, total := 1, 0, 0
	var stack [65]int
	next := func() int { seed = (seed*1103 + 12345) % 65536; return seed }
	push := func(x int) { top++; stack[top] = x }
	pop := func() int { top--; return stack[top+1] }
	for range 5_000_000 {
		if r := next(); top < 64 && (top == 0 || r%3 > 0) {
			push(r)
		} else {
			total += pop()
		}
	}
	fmt.Println(total, top)
}

type refusal int

func (refusal) Error() string { return "refused" }

// catch returns errors, as Go programs do.
func catch() {
	divisors, errBounds := []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}, fmt.Errorf("bounds")
	inner := func(n int) (int, error) {
		if n%4 == 1 {
			return 0, refusal(n)
		} else if n%16 == 0 {
			return 0, errBounds
		}
		return n % divisors[n%16-1], nil
	}
	sum := 0
	for i := 1; i <= 2_000_000; i++ {
		result, err := inner(i)
		if code, ok := err.(refusal); ok {
			sum += int(code) % 7
		} else if err != nil {
			sum += 100
		} else {
			sum += result + 1
		}
	}
	fmt.Println(sum)
}

func queens() {
	const n = 12
	var column, rising, falling [2*n + 1]bool
	var place func(row int) int
	place = func(row int) (ways int) {
		if row > n {
			return 1
		}
		for c := 1; c <= n; c++ {
			if !column[c] && !rising[row+c] && !falling[row-c+n] {
				column[c], rising[row+c], falling[row-c+n] = true, true, true
				ways += place(row + 1)
				column[c], rising[row+c], falling[row-c+n] = false, false, false
			}
		}
		return ways
	}
	fmt.Println(place(1))
}
