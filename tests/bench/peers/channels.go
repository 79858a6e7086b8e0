package main

import (
	"fmt"
	"time"
)

// passBall is ../tasks/switch.psa with goroutines.
func passBall(rounds int) {
	there, back := make(chan int, 1), make(chan int, 1)
	go func() {
		for n := range there {
			back <- n + 1
		}
	}()
	n, start := 0, time.Now()
	for range rounds {
		there <- n
		n = <-back
	}
	fmt.Printf("%d\n%f\n", n, time.Since(start).Seconds())
}
