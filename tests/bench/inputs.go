package main

import (
	"bufio"
	"fmt"
	"os"
)

// inputs measures the reading of large JSON texts, CSV files and sources.
func inputs(b *bench) {
	if b.wants("json") {
		parseJSON(b)
	}
	heading("Job", "Seconds", "Peak memory, MB")
	measure := func(name, title string, file input, args ...string) {
		if b.wants(name) {
			words := append(append([]string{b.pvm}, args...), file.write(b.path("input.psa")))
			row(title, race(*runs, command(words...))[0], b.peakMB(words...))
		}
	}
	measure("compile", "compile and run 600,000 assignments, 6.6 MB", input{"let x := 0\n", "x := x + 1\n%.0s", 600_000, "write x"})
	measure("compile", "compile and run a vector of a million ints, 6.9 MB", input{"write upb( @1 of int[ ", "%s,", 999_999, "0 ] )"})
	table := input{"id,name,city\n", "%s,person %[1]s,Bern\n", 4_000_000, ""}
	for _, reader := range []string{"csv.read", "read.file"} {
		measure("heap", "`"+reader+"` gives up on 110 MB, with `--heap 64MB`", table,
			"--heap", "64MB", "-e", "try { let all = "+reader+`( args( 1 ) ) ; exit( 1 ) } catch e do if e( error.fault ) ~= "heap" do raise e`)
	}
}

func parseJSON(b *bench) {
	const record = `{"id":%s,"name":"person %[1]s","score":%[1]s.25,"active":true,"tags":["new","café"],"home":{"city":"Bern","zip":null}},` + "\n"
	heading("Parsing 100 MB of JSON", "pvm; s", "Python; s", "Ratio", "pvm; MB", "Python; MB", "Ratio")
	for _, text := range []struct {
		title string
		input
	}{
		{"records", input{"[", record, 790_000, "0]"}},
		{"pairs of reals", input{"[", "[1.%s1234567,-%[1]s.5],", 3_700_000, "0]"}},
		{"short strings", input{"[", `"word %s",`, 6_750_000, "0]"}},
		{"one object", input{"[{", `"key %s":%[1]s,`, 4_650_000, `"":0}]`}},
	} {
		path := text.write(b.path("input.json"))
		ours := []string{b.pvm, "-e", "write upb( json.parse( read.file( args( 1 ) ) )( list.value ) )", path}
		theirs := []string{"python3", "-c", "import json, sys; print(len(json.load(open(sys.argv[1], encoding='utf-8'))), end='')", path}
		times := race(*runs, command(ours...), command(theirs...))
		ourPeak, theirPeak := b.peakMB(ours...), b.peakMB(theirs...)
		row(text.title, times[0], times[1], times[0]/times[1], ourPeak, theirPeak, ourPeak/theirPeak)
	}
}

// An input is a file that repeats a format, which is given the count so far as a string.
type input struct {
	head, format string
	count        int
	tail         string
}

func (in input) write(path string) string {
	file, err := os.Create(path)
	check(err)
	w := bufio.NewWriter(file)
	w.WriteString(in.head)
	for i := range in.count {
		fmt.Fprintf(w, in.format, fmt.Sprint(i))
	}
	w.WriteString(in.tail)
	check(w.Flush())
	check(file.Close())
	return path
}
