// Plain holds the interpreter's benchmarks in plain Go, as the limit of what
// any implementation could do. Its argument names one.
package main

import "os"

var programs = map[string]func(){
	"build": build, "catch": catch, "closure": closure,
	"fannkuch": fannkuch, "fib": fib, "globals": globals, "lists": lists,
	"lookup": lookup, "mandelbrot": mandelbrot, "maps": useMaps, "matrix": matrix, "nbody": nbody, "paths": paths,
	"queens": queens, "scan": scan, "sieve": sieve, "sort": sortRecords,
	"trees": trees, "words": words,
}

func main() { programs[os.Args[1]]() }
