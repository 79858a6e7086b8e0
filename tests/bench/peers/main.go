// Peers runs the jobs of ../store/jobs.psa on another store.
//
//	peers bbolt|sqlite|limit PATH JOB ARG...
//	peers census PATH JOB N
//	peers links PATH
//	peers channels ROUNDS
package main

import (
	"fmt"
	"log"
	"os"
	"strconv"
	"strings"
	"time"
)

// A peer is a store of records. Its methods are called inside transact.
type peer interface {
	transact(write bool, body func())
	insert(key string, count int64, text string)
	increment(key string)
	count(key string) int64
	close()
}

func main() {
	switch os.Args[1] {
	case "census":
		census(os.Args[2], os.Args[3], number(os.Args[4]))
	case "links":
		serveLinks(os.Args[2])
	case "channels":
		passBall(number(os.Args[2]))
	default:
		runJob()
	}
}

func runJob() {
	p := map[string]func(path string) peer{"bbolt": openBolt, "sqlite": openSQLite, "postgres": openPostgres, "limit": openLimit}[os.Args[1]](os.Args[2])
	job, n := os.Args[3], number(os.Args[4])
	result, start := int64(0), time.Now()
	switch job {
	case "load":
		order, padding := make([]int, n), strings.Repeat("x", 84)
		for i := range order {
			j := i
			if os.Args[5] != "1" {
				j = draw(i + 1)
			}
			order[i] = order[j]
			order[j] = i
		}
		start = time.Now()
		for batch := range 100 {
			p.transact(true, func() {
				for _, i := range order[batch*n/100:][:n/100] {
					k := key(i)
					p.insert(k, int64(i), k+padding)
				}
			})
		}
	case "commits":
		if len(os.Args) > 6 {
			seed = number(os.Args[6])
		}
		for range number(os.Args[5]) {
			p.transact(true, func() { p.increment(key(draw(n))) })
		}
	case "own":
		for range number(os.Args[5]) {
			p.transact(true, func() { p.increment(key(n)) })
		}
	default:
		for range 2 {
			start, seed = time.Now(), 1
			p.transact(false, func() {
				for range n {
					result += p.count(key(draw(n)))
				}
			})
		}
	}
	fmt.Printf("%d\n%f\n", result, time.Since(start).Seconds())
	p.close()
}

func key(i int) string { return "key" + strconv.Itoa(1_000_000_000_000+i) }

var seed = 1

func draw(below int) int {
	seed = seed * 16807 % 2147483647
	return seed % below
}

func number(text string) int { return must(strconv.Atoi(text)) }

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
