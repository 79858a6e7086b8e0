package processes

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/testkit/soak"
)

const workload = "testdata/workload.psa"

func TestProcessesAreSerialisable(t *testing.T) {
	store, hasTime := clitest.NewStore(t), soak.Begin()
	clitest.Run(t, store, clitest.Ample, workload, "setup")
	var group sync.WaitGroup
	var mutex sync.Mutex
	var acknowledged []string
	repeat := func(seed uint64, step func(round int, life time.Duration)) {
		group.Go(func() {
			random := rand.New(rand.NewPCG(seed, 0))
			for round := 0; !t.Failed() && (round < soak.Pick(4, 12) || hasTime()); round++ {
				life := time.Duration(random.Int64N(int64(600 * time.Millisecond)))
				if round%4 == 3 {
					life = clitest.Ample
				}
				step(round, life)
			}
		})
	}
	for worker := range uint64(5) {
		repeat(worker, func(round int, life time.Duration) {
			args := []string{workload, "work", fmt.Sprint(worker, "-", round), "120"}
			if worker == 0 {
				args = append([]string{"--stress"}, append(args[:3], "10")...)
			}
			output := clitest.Run(t, store, life, args...)
			mutex.Lock()
			defer mutex.Unlock()
			acknowledged = append(acknowledged, strings.Fields(output)...)
		})
	}
	repeat(10, func(_ int, life time.Duration) { clitest.Run(t, store, life, "store", "gc") })
	repeat(11, func(round int, _ time.Duration) {
		clitest.Run(t, store, clitest.Ample, workload, "audit")
		clitest.Run(t, store, clitest.Ample, "store", "check")
		backup := fmt.Sprint(store, round)
		clitest.Run(t, store, clitest.Ample, "store", "backup", backup)
		clitest.Run(t, backup, clitest.Ample, workload, "audit")
		os.Remove(backup)
	})
	group.Wait()
	checkWorkload(t, store, acknowledged)
}

// checkWorkload checks what the workload has left, given the transactions that it acknowledged.
func checkWorkload(t *testing.T, store string, acknowledged []string) {
	clitest.Run(t, store, clitest.Ample, workload, "audit")
	clitest.Run(t, store, clitest.Ample, "store", "check")
	history, recorded := clitest.Run(t, store, clitest.Ample, workload, "history"), map[string]bool{}
	if err := checkHistory(history); err != nil {
		t.Error(err)
	}
	for line := range strings.Lines(history) {
		recorded[strings.Fields(line)[0]] = true
	}
	for _, name := range acknowledged {
		if !recorded[name] {
			t.Fatalf("transaction %s was acknowledged, and is lost", name)
		}
	}
	t.Logf("%d transactions, %d of them acknowledged", len(recorded), len(acknowledged))
}

// TestKilledWriter kills one writer again and again, among small commits and
// big ones that spill. The store must hold the last that it acknowledged, or
// the next.
func TestKilledWriter(t *testing.T) {
	const (
		prelude = `structure state( int round ; pntr rows )
			procedure rows.in( int round -> int ) ; if round rem 16 = 0 then 20000 else 10
			let old = s.lookup( "state",root() ) ; let last = if old = nil then 0 else old( round )
			`
		writer = prelude + `for r = last + 1 to maxint do
			begin
			   let t = table() ; s.enter( "state",root(),state( r,t ) )
			   for i = 1 to rows.in( r ) do i.enter( i,t,string.box( iformat( r ) ++ " is the round that made this row" ) )
			   commit() ; write r,"'n" ; flush( s.o )
			end`
		reader = prelude + `if old ~= nil do assert( rows.in( last ) = i.scan( old( rows ),
			proc( int k ; pntr v -> bool ) ; parse.int( split( v( string.value )," " )( 1 ) ) = last ),"rows are missing" )
			write last`
	)
	c, random, acknowledged := engine.Config{Store: clitest.NewStore(t)}, rand.New(rand.NewPCG(5, 6)), 0
	hasTime := soak.Begin()
	for kills := 0; kills < soak.Pick(10, 25) || acknowledged < 17 || hasTime(); kills++ {
		life := time.Duration(random.Int64N(int64(100*time.Millisecond))) * time.Duration(1+kills/25)
		for line := range strings.Lines(clitest.Run(t, c.Store, life, "--heap", "1MB", "-e", writer)) {
			fmt.Sscan(line, &acknowledged)
		}
		got := enginetest.Run(c, reader)
		if got.Output == fmt.Sprint(acknowledged+1) {
			acknowledged++
		} else if got.Output != fmt.Sprint(acknowledged) || got.Err != nil {
			t.Fatalf("round %d was acknowledged, and the store has %q, error: %v", acknowledged, got.Output, got.Err)
		}
		if clitest.Run(t, c.Store, clitest.Ample, "store", "check"); t.Failed() {
			return
		}
	}
}

func TestCreatingAtOnce(t *testing.T) {
	c := engine.Config{Store: clitest.NewStore(t)}
	var group sync.WaitGroup
	var created [8]string
	for i := range created {
		group.Go(func() {
			created[i] = clitest.Run(t, c.Store, clitest.Ample, "-e", `transact( proc() ; i.enter( `+fmt.Sprint(i)+`,root(),table() ) )
				let db := create.database( "once","" )
				while db is error.record and db( error.fault ) = "conflict" do { rollback() ; db := create.database( "once","" ) }
				write if db is error.record then db( error.fault ) else "created","'n"`)
		})
	}
	group.Wait()
	if all := strings.Join(created[:], ""); strings.Count(all, "created") != 1 || strings.Count(all, "exists") != len(created)-1 {
		t.Errorf("the processes wrote %q", all)
	}
	enginetest.Expect(t, c, "write cardinality( root() )", fmt.Sprint(len(created)))
}
