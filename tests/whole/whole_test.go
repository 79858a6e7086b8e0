// Package whole tests the features together. Three clients, one of them a durable
// run, take random turns on one store, in tiny heaps and with calls that fail. Between
// turns the store is collected, checked, copied, restored and migrated, and loses
// power. Every answer is held to a model, and every commit to a serial order.
// On every fourth seed the clients show no signs, so that what they hold can vanish.
//
//	go test ./tests/whole -run Simulated -soak 20m -timeout 0   new seeds, for so long
//	go test ./tests/whole -run Simulated -seed 7 -v             one seed, with all that it does
package whole

import (
	_ "embed"
	"fmt"
	"iter"
	"math/rand/v2"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/pgtest"
	"github.com/pvm/pvm/internal/testkit/soak"
)

//go:embed client.psa
var clientSource string

// turns is the length of one seed's history.
const turns = 150

// On the simulator the clock is simulated too, so that a seed always does the same.
func TestSimulatedDisk(t *testing.T) {
	t.Parallel()
	tally := trySeeds(t, soak.Seeds(5, 5), func(t *testing.T, live func(*testing.T, medium)) {
		synctest.Test(t, func(t *testing.T) {
			disk, err := newSimulated()
			if err != nil {
				t.Fatal(err)
			}
			live(t, disk)
		})
	})
	requireEvents(t, tally,
		"commit", "conflict", "checkpoint", "resume", "torn", "flaky", "whole restore", "whole migration", "whole power cut",
		"shared loose change",
		"item.change", "table.fill", "vector.add", "counter.add", "blob.version", "extent.row",
	)
}

// requireEvents fails a test that has not come to the events, or to lists, maps and persistent names.
func requireEvents(t *testing.T, tally map[string]int, events ...string) {
	for _, event := range append(events, "list.fill", "list.drain", "map.put", "map.clear", "transact") {
		if tally[event] == 0 && soak.Chosen() == 0 && !t.Failed() {
			t.Errorf("no seed came to any %s", event)
		}
	}
}

func TestFile(t *testing.T) {
	t.Parallel()
	tally := trySeeds(t, soak.Seeds(1, 1), func(t *testing.T, live func(*testing.T, medium)) {
		live(t, located(filepath.Join(t.TempDir(), "store")))
	})
	requireEvents(t, tally)
}

// The check of a mirrored store compares the copies.
func TestMirroredFile(t *testing.T) {
	t.Parallel()
	requireEvents(t, trySeeds(t, soak.Seeds(1, 1), func(t *testing.T, live func(*testing.T, medium)) { live(t, newMirrored(t)) }))
}

// Even seeds spread the store over three databases.
func TestPostgreSQL(t *testing.T) {
	t.Parallel()
	server := pgtest.Servers(t, 1)[0]
	tally := trySeeds(t, soak.Seeds(1, 2), func(t *testing.T, live func(*testing.T, medium)) {
		seed, _ := strconv.ParseUint(path.Base(t.Name()), 10, 64)
		urls := pgtest.NewDatabases(t, slices.Repeat([]*pgtest.Server{server}, 3-2*int(seed%2)))
		live(t, located(pgtest.Location(t, urls)))
		for _, url := range urls { // so that a soak does not fill the disk
			pgtest.Query(t, url, "drop schema pvm cascade")
		}
	})
	requireEvents(t, tally)
}

// trySeeds runs the seeds, and counts what happens. provide must call live with a medium that has no store yet.
func trySeeds(t *testing.T, seeds iter.Seq[uint64], provide func(t *testing.T, live func(*testing.T, medium))) map[string]int {
	program, tally, name := compile(t, clientSource), map[string]int{}, t.Name()
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			provide(t, func(t *testing.T, m medium) {
				w := &world{t: t, seed: seed, random: rand.New(rand.NewPCG(seed, 0)), medium: m, program: program, tally: tally, signs: seed%4 != 0}
				defer func() {
					if t.Failed() || soak.IsReplay() {
						t.Log("\n" + strings.Join(w.log, "\n"))
					}
					if t.Failed() {
						t.Logf("to replay: go test ./tests/whole -run '^%s$' -seed %d", name, seed)
					}
				}()
				w.live(turns)
			})
		})
		tally["seeds"]++
	}
	t.Log(tally)
	return tally
}

func compile(t *testing.T, source string) *bytecode.Proc {
	program, err := engine.Compile("client.psa", []byte(source), engine.CompilerOptions(false, false, nil))
	if err != nil {
		t.Fatal(err)
	}
	return program
}
