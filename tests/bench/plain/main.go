// Plain holds the interpreter's benchmarks in plain Go, as the limit of what
// any implementation could do. Its argument names one.
package main

import "os"

var programs = map[string]func(){
	"build": build, "bytecode": bytecode, "catch": catch, "closure": closure, "deltablue": deltablue, "distance": distance,
	"fannkuch": fannkuch, "fib": fib, "globals": globals, "integrate": integrate, "json": json, "lists": lists,
	"lookup": lookup, "mandelbrot": mandelbrot, "maps": useMaps, "matrix": matrix, "nbody": nbody, "paths": paths,
	"queens": queens, "rays": rays, "richards": richards, "scan": scan, "sieve": sieve, "sort": sortRecords,
	"syntax": syntax, "trees": trees, "words": words,
}

func main() { programs[os.Args[1]]() }
