package main

import (
	"fmt"
	"os"
	"strings"
)

// collections measures lists and maps beside Lua's tables, and beside vectors.
func collections(b *bench) {
	heading("Job", "10,000: Lua, ms", "pvm", "1,000,000: Lua, ms", "pvm")
	besideLua := func(title, ours, theirs, job string, more ...string) {
		var figures []float64
		for _, size := range []string{"10000", "1000000"} {
			args := append([]string{job, size}, more...)
			times := race(*runs, timed(args, "lua5.4", theirs), timed(args, b.pvm, ours))
			figures = append(figures, times[0]*1000, times[1]/times[0])
		}
		row(title, figures...)
	}
	for _, job := range []string{"append", "index", "scattered", "assign", "visit"} {
		if b.wants("list") {
			besideLua("list: "+job, "collections/lists.psa", "collections/lists.lua", job)
		}
	}
	for _, key := range []struct{ kind, clause string }{{"int", "k"}, {"string", `$"key {k}"`}} {
		if !b.wants(key.kind) {
			continue
		}
		template, err := os.ReadFile("collections/maps.psa")
		check(err)
		program := b.path(key.kind + ".psa")
		check(os.WriteFile(program, []byte(strings.NewReplacer("KEY", key.kind, "CONVERT", key.clause).Replace(string(template))), 0o666))
		for _, order := range []string{"dense", "sparse"} {
			for _, job := range []string{"fill", "probe", "scattered", "scan"} {
				besideLua(fmt.Sprintf("%s %s keys: %s", order, key.kind, job), program, "collections/maps.lua", job, order, key.kind)
			}
		}
	}
	if b.wants("loops") {
		loops(b)
	}
	if b.wants("space") {
		space(b)
	}
}

func timed(args []string, words ...string) contender {
	return func() sample { return selfTimed(append(words[:len(words):len(words)], args...)...) }
}

// loops compares for-in with the counted loop that does the same.
func loops(b *bench) {
	heading("200 passes over 100,000 elements", "for-in, ms", "Counted, ms", "Ratio")
	for _, over := range []struct{ title, value, add, element string }{
		{"a vector", "vector 1::100000 of 1", "x", "c( i )"},
		{"a list", "to.list( vector 1::100000 of 1 )", "x", "c( i )"},
		{"a string", `join( vector 1::100000 of "a","" )`, "decode( x )", "decode( c( i|1 ) )"},
	} {
		loop := func(text string) contender {
			return timed(nil, b.pvm, "-e", "{ let c = "+over.value+" ; let sum := 0 ; let start = now ; for round = 1 to 200 do "+text+" ; print sum ; print now - start }")
		}
		times := race(3**runs, loop("for x in c do sum := sum + "+over.add), loop("for i = 1 to 100000 do sum := sum + "+over.element))
		row(over.title, times[0]*1000, times[1]*1000, times[0]/times[1])
	}
}

// space compares a list of ten million ints with a vector, and counts what small changes cost.
func space(b *bench) {
	makers := map[string]string{
		"list":   "let c = list[ int ]() ; for i = 1 to 10000000 do append( c,i * i )",
		"vector": "let c = vector 1::10000000 of 0 ; for i = 1 to 10000000 do c( i ) := i * i",
		"map":    "let c = map[ int,int ]() ; for i = 1 to 10000000 do c( 3 * i ) := i",
	}
	in := func(kind, program string) []string {
		return []string{b.pvm, "--store", b.path(kind + ".store"), "--stats", b.path("stats.json"), "-e", program}
	}
	peak, stored := map[string]float64{}, map[string]float64{}
	for kind, maker := range makers {
		peak[kind] = b.peakMB(in(kind, maker)...)
		run(in(kind, maker+" ; persistent kept = c")...)
		stored[kind] = megabytes(b.path(kind + ".store"))
	}
	heading("Ten million ints", "List", "Vector", "Ratio")
	row("peak memory; MB", peak["list"], peak["vector"], peak["list"]/peak["vector"])
	row("stored; MB", stored["list"], stored["vector"], stored["list"]/stored["vector"])

	heading("A whole run", "Read, KB", "Written, KB")
	traffic := func(title, kind, program string) {
		run(in(kind, program)...)
		counters := b.counters()
		row(title, counters["bytes_read"]/1000, counters["bytes_written"]/1000)
	}
	traffic("append to that list", "list", "persistent kept = list[ int ]() ; append( kept,1 )")
	traffic("the last key of a map of ten million", "map", "persistent kept = map[ int,int ]() ; print last.key( kept )")
}
