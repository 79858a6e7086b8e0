package cli

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"

	"github.com/dustin/go-humanize/english"

	"github.com/pvm/pvm/internal/printable"
)

// A testResult is that of a test, or of a file whose tests could not be compiled.
type testResult struct {
	File    string  `json:"file"`
	Line    int     `json:"line,omitempty"`
	Name    string  `json:"name"`
	Outcome outcome `json:"outcome"`
	Seconds float64 `json:"seconds"`
	Error   string  `json:"error,omitempty"`
	Output  string  `json:"output,omitempty"`
}

type outcome string

const passed, failed, broken outcome = "pass", "fail", "error"

// A testReport prints each result as it comes.
type testReport struct {
	json, verbose bool
	counts        map[outcome]int
}

func (t *testReport) add(r testResult) {
	if t.counts == nil {
		t.counts = map[outcome]int{}
	}
	switch t.counts[r.Outcome]++; {
	case t.json:
		line, _ := json.Marshal(r) // it has nothing that could fail
		os.Stdout.Write(append(printable.JSON(line), '\n'))
		return
	case r.Outcome == broken:
		fmt.Println(printable.Line("FAIL " + r.File))
	case r.Outcome == failed:
		fmt.Println(printable.Line(fmt.Sprintf("FAIL %s:%d: %s", r.File, r.Line, r.Name)))
	case t.verbose:
		fmt.Println(printable.Line(fmt.Sprintf("ok   %s:%d: %s", r.File, r.Line, r.Name)))
	default:
		return
	}
	printIndented("   | ", r.Output)
	printIndented("   ", r.Error)
}

func printIndented(indent, text string) {
	for line := range strings.Lines(printable.Text(text)) {
		fmt.Println(indent + strings.TrimSuffix(line, "\n"))
	}
}

// end prints the totals, and returns an error unless all is well.
func (t *testReport) end() error {
	totals := english.Plural(t.counts[passed], "test", "") + " passed"
	if n := t.counts[failed]; n > 0 {
		totals += fmt.Sprintf(", %d failed", n)
	}
	if n := t.counts[broken]; n > 0 {
		totals += ", " + english.Plural(n, "file", "") + " could not be compiled"
	}
	if len(t.counts) == 0 {
		fmt.Fprintln(os.Stderr, "pvm: there are no tests to run")
	} else if !t.json {
		fmt.Println(totals)
	}
	if t.counts[failed]+t.counts[broken] > 0 {
		return errReported
	}
	return nil
}
