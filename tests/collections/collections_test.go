// Package collections tests lists and maps through whole programs, down to the store.
// Random transactions are held to a model, and beside another process to a serial order.
//
//	go test ./tests/collections -run Model -soak 10m -timeout 0   new seeds, for so long
//	go test ./tests/collections -run Model -seed 7                one seed
package collections

import (
	"fmt"
	"iter"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/testkit/soak"
)

func trySeeds(t *testing.T, seeds iter.Seq[uint64], try func(t *testing.T, seed uint64)) {
	for seed := range seeds {
		if !t.Run(fmt.Sprint(seed), func(t *testing.T) { try(t, seed) }) {
			return
		}
	}
}

// A world is a store, and the model of what has been committed to it.
type world struct {
	chooser
	store
	config    engine.Config
	committed model
}

func newWorld(t *testing.T, seed uint64, most int, config engine.Config) *world {
	w := &world{chooser{rand.New(rand.NewPCG(seed, 0)), flavourOf(seed), most}, newStore(t), config, model{m: map[int]int{}}}
	t.Log(w.flavour)
	w.expect(config, w.prelude(), "")
	return w
}

// A round is a transaction's text, which writes one line, and the judge of that line.
type round struct {
	text  string
	judge func(line string)
}

// play runs rounds in one process, and then checks the store.
func (w *world) play(rounds []round, pauses enginetest.Pauses) engine.Stats {
	source, config := w.prelude(), w.config
	for _, r := range rounds {
		source += r.text + "\nprint\n"
	}
	config.Stdin = &pauses
	got := w.run(config, source)
	if got.Err != nil {
		w.t.Fatalf("%v\n%s", got.Err, source)
	}
	for i, line := range strings.SplitN(strings.TrimSuffix(got.Output, "\n"), "\n", len(rounds)) {
		if rounds[i].judge(line); w.t.Failed() {
			w.t.Fatalf("in round %d:\n%s", i, rounds[i].text)
		}
	}
	w.check()
	return got.Stats
}

func (w *world) same(what, want, got string) {
	if diff := cmp.Diff(strings.Fields(want), strings.Fields(got)); diff != "" {
		w.t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func (w *world) committing(work steps) round {
	return round{work.String() + "commit()", func(line string) { w.same("the answers", work.on(&w.committed), line) }}
}

// alone returns a round that commits, or rolls back, or has a first part that fails.
func (w *world) alone() round {
	work, rest := w.steps(1+w.IntN(12)), w.steps(w.IntN(3))
	undone := func() string { s := w.committed.clone(); return work.on(&s) }
	switch w.IntN(8) {
	case 0:
		return round{work.String() + "rollback()", func(line string) { w.same("the answers", undone(), line) }}
	case 1:
		return round{
			fmt.Sprintf("transact( proc() ; { try transact( proc() ; {\n%sassert( false,\"\" ) } ) catch e do {}\n%s} )", work, rest),
			func(line string) { first := undone(); w.same("the answers", first+rest.on(&w.committed), line) },
		}
	case 2:
		return w.committing(readAll)
	}
	return w.committing(work)
}

func (w *world) playAlone(processes, turns int) (spilled int64) {
	for range processes {
		rounds := []round{w.committing(readAll)}
		for range turns {
			rounds = append(rounds, w.alone())
		}
		spilled += w.play(append(rounds, w.committing(readAll)), nil).ObjectsSpilled
		w.collect()
	}
	return spilled
}

func TestModel(t *testing.T) {
	trySeeds(t, soak.Seeds(4, 11), func(t *testing.T, seed uint64) {
		newWorld(t, seed, 1500, engine.Config{Unfused: seed%13 == 9, JIT: enginetest.JIT(int(seed))}).playAlone(2, 20)
	})
}

func TestModelUnderStress(t *testing.T) {
	trySeeds(t, soak.Seeds(2, 4), func(t *testing.T, seed uint64) {
		newWorld(t, seed, 40, engine.Config{Stress: true, Heap: engine.MinHeap}).playAlone(2, 8)
	})
}

func TestModelInASmallHeap(t *testing.T) {
	trySeeds(t, soak.Seeds(1, 1), func(t *testing.T, seed uint64) {
		w := newWorld(t, seed, 1500, engine.Config{Heap: engine.MinHeap, JIT: enginetest.JIT(int(seed))})
		const n = 20000
		span, keys := w.element.span, min(w.key.span, n)
		fill := sure(fmt.Sprintf("for i = 0 to %d do { append( xs,val( i rem %d ) ) ; m( key( i rem %d ) ) := val( i rem %[2]d ) } ; "+
			"for i = 1 to 40 do m( key( 0 ) ) := { append( ballast,vector 1::10000 of i ) ; val( 0 ) }", n-1, span, keys), func(s *model) {
			for i := range n {
				s.xs, s.m[i%keys] = append(s.xs, i%span), i%span
			}
			s.m[0] = 0
		})
		first := w.committing(append(steps{fill}, w.steps(10)...))
		first.text = "persistent ballast = list[ *int ]()\n" + first.text
		if w.play([]round{first}, nil).ObjectsSpilled == 0 {
			t.Error("nothing was spilled")
		}
		w.playAlone(1, 10)
	})
}

// beside returns a round in the course of which another process commits, and what that one does.
// It counts how it ends.
func (w *world) beside(mine, theirs steps, outcomes map[string]int) (r round, pause func()) {
	var theirAnswers enginetest.Outcome
	pause = func() { theirAnswers = w.run(engine.Config{Heap: 64 << 20}, w.prelude()+theirs.String()) }
	// The count of turns makes it a writer, whatever the steps do.
	r.text = mine.String() + `turns := turns + 1 ; pause ; try { commit() ; write "|committed" } catch e do { write "|",e( error.fault ) ; rollback() }`
	r.judge = func(line string) {
		answers, outcome, _ := strings.Cut(line, "|")
		snapshot := w.committed.clone()
		w.same("the answers", mine.on(&snapshot), answers)
		w.must(theirAnswers.Err)
		w.same("the other's answers", theirs.on(&w.committed), theirAnswers.Output)
		if outcomes[outcome]++; outcome == "committed" {
			w.same("the answers in a serial order, after\n"+theirs.String(), mine.on(&w.committed), answers)
		} else if outcome != "conflict" {
			w.t.Errorf("the commit raised %s", outcome)
		}
	}
	return r, pause
}

func TestModelBesideAnother(t *testing.T) {
	outcomes := map[string]int{}
	trySeeds(t, soak.Seeds(3, 9), func(t *testing.T, seed uint64) {
		w := newWorld(t, seed, 700, engine.Config{Stress: seed%8 == 0, Heap: 64 << 20, JIT: enginetest.JIT(int(seed))})
		if w.config.Stress {
			w.most = 30
		}
		rounds := []round{w.committing(w.steps(w.IntN(30)))}
		var pauses enginetest.Pauses
		w.most = pick(w.chooser, 3, 12, 30)
		for range 40 {
			next := pick(w.chooser, w.listStep, w.mapStep)
			some := func() steps { return steps{next(), next(), next()}[:pick(w.chooser, 1, 1, 2, 3)] }
			r, pause := w.beside(some(), some(), outcomes)
			if rounds, pauses = append(rounds, r), append(pauses, pause); w.IntN(4) == 0 {
				rounds = append(rounds, w.committing(readAll))
			}
		}
		w.play(append(rounds, w.committing(readAll)), pauses)
	})
	if outcomes["committed"] == 0 || outcomes["conflict"] == 0 {
		t.Errorf("the rounds did not end in both ways: %v", outcomes)
	}
}
