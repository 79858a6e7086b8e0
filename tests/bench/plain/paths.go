package main

import (
	"fmt"
	"math"
	"slices"
)

type (
	edge  struct{ target, weight int }
	entry struct{ cost, vertex int }
)

func pushEntry(heap []entry, e entry) []entry {
	i := len(heap)
	heap = append(heap, e)
	for ; i > 0 && heap[(i-1)/2].cost > e.cost; i = (i - 1) / 2 {
		heap[i] = heap[(i-1)/2]
	}
	heap[i] = e
	return heap
}

func dropLeast(heap []entry) []entry {
	n, i := len(heap)-1, 0
	e := heap[n]
	for 2*i+1 < n {
		child := 2*i + 1
		if child+1 < n && heap[child+1].cost < heap[child].cost {
			child++
		}
		if heap[child].cost >= e.cost {
			break
		}
		heap[i], i = heap[child], child
	}
	heap[i] = e
	return heap[:n]
}

func shortest(graph [][]edge, source int) []int {
	best := slices.Repeat([]int{math.MaxInt}, len(graph))
	best[source] = 0
	for heap := []entry{{0, source}}; len(heap) > 0; {
		nearest := heap[0]
		heap = dropLeast(heap)
		if nearest.cost > best[nearest.vertex] {
			continue
		}
		for _, e := range graph[nearest.vertex] {
			if cost := nearest.cost + e.weight; cost < best[e.target] {
				best[e.target] = cost
				heap = pushEntry(heap, entry{cost, e.target})
			}
		}
	}
	return best
}

func paths() {
	const n = 10_000
	r, graph, total := random{1}, make([][]edge, n), 0
	for v := range graph {
		graph[v] = []edge{{(v + 1) % n, 100}}
		for range 5 {
			graph[v] = append(graph[v], edge{r.next(n), r.next(100) + 1})
		}
	}
	for source := range 12 {
		for _, cost := range shortest(graph, source) {
			total += cost
		}
	}
	fmt.Println(total)
}
