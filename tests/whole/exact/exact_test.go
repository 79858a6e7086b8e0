// Package exact holds transactions to a model that predicts every answer, so that a
// needless conflict fails it as surely as a missed one.
//
// From a seed, the model alone writes a script: the orders that two programs, a durable
// run, an embedded Machine and a Pool take in turns, and the answer to each. The script is
// then played on a real store in heaps of three sizes, and each must give that transcript.
//
//	go test ./tests/whole/exact -soak 20m -timeout 0   new seeds, for so long
//	go test ./tests/whole/exact -seed 7 -v             one seed, with all that it does
//	go test ./tests/whole/exact -seed 7 -shrink        the few lines of it that fail
//
// The model is things_test.go, transaction_test.go and orders_test.go. script_test.go
// chooses the orders, and stage_test.go and actors_test.go play them.
package exact

import (
	"flag"
	"fmt"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/soak"
)

var shrinking = flag.Bool("shrink", false, "cut a script that fails down to the lines that matter")

const (
	usualSeeds = 20
	// scriptLength is the number of orders in one seed's history.
	scriptLength = 1500
)

// A sizing is the heap that every client has, and how soon it compiles native code.
// An embedded one cannot be stressed.
type sizing struct {
	name   string
	heap   int64
	stress bool
	jit    engine.JIT
}

var sizings = []sizing{
	{"default", 0, false, engine.JITOff}, {"least", engine.MinHeap, false, engine.JITSoon}, {"stressed", engine.MinHeap, true, engine.JITAtOnce},
}

func TestSeeds(t *testing.T) {
	spilled := map[string]int64{}
	for seed := range soak.Seeds(2, usualSeeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			script := write(seed).script
			if soak.IsReplay() {
				t.Log(transcript(script))
			}
			for size, objects := range playAll(t, script) {
				spilled[size] += objects
			}
			if t.Failed() {
				t.Logf("to replay: go test ./tests/whole/exact -run Seeds -v -seed %d", seed)
			}
		})
	}
	if !soak.IsReplay() && !t.Failed() && spilled["least"] <= spilled["default"] {
		t.Errorf("the least heap forced no spills: %v", spilled)
	}
}

// playAll plays a script at each sizing, and returns how many objects the programs spilled.
func playAll(t *testing.T, script []line) (spilled map[string]int64) {
	const mostShown = 40
	spilled = map[string]int64{}
	for _, size := range sizings {
		shown := play(t, script, size)
		if spilled[size.name] = shown.spilled; shown.agreed == len(script) {
			continue
		}
		if script = script[:shown.agreed+1]; *shrinking {
			script = shrink(t, script, size)
			shown = play(t, script, size)
		}
		t.Errorf("in the %s heap:%s\nbut the last answer was: %s", size.name, transcript(script[max(len(script)-mostShown, 0):]), shown.wrong)
		break
	}
	return spilled
}

func TestEveryEventIsReached(t *testing.T) {
	tally := map[string]int{}
	for seed := range uint64(usualSeeds) {
		for event, times := range write(seed + 1).tally {
			tally[event] += times
		}
	}
	for _, event := range events {
		if tally[event] == 0 {
			t.Errorf("no seed came to %q", event)
		} else if testing.Verbose() {
			t.Logf("%5d %s", tally[event], event)
		}
	}
}

func transcript(script []line) string {
	var text strings.Builder
	for _, l := range script {
		fmt.Fprint(&text, "\n", l)
	}
	return text.String()
}
