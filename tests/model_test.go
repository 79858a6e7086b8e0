package tests

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/enginetest"
	"github.com/pvm/pvm/pstore"
)

var clientSeeds = flag.Int("client-seeds", 2, "how many seeds TestClientsAgainstAModel tries")

// obedient carries out the orders on its input. An item's load never changes, so
// the one in hand has a known worth whatever has become of it in the store.
const obedient = `structure item( int n ; pntr load )
	structure cargo( string text ; proc( real -> real ) f ; pntr parts )
	structure junk( *real filling )
	procedure make( int n -> pntr )
	begin
	   let text := "" ; let parts = table()
	   for i = 1 to 3 do { text := text ++ "` + hundred + `" ; i.enter( i,parts,int.box( n ) ) }
	   cargo( text,rabs,parts )
	end
	procedure worth( pntr c -> int ) ; truncate( c( f )( i.lookup( 2,c( parts ) )( int.value ) ) ) + length( c( text ) ) - 300
	let hand := make( 0 )
	while true do
	begin
	   let order = readi ; let k = readi ; let n = readi ; let failure := nil
	   try case order of
	   0 : { let p = i.lookup( k,root() ) ; if p ~= nil do write p( n )," ",worth( p( load ) ) }
	   1 : { let p = i.lookup( k,root() ) ; if p ~= nil do p( n ) := p( n ) + n }
	   2 : for i = k to k + n do i.enter( i,root(),item( i,hand ) )
	   3 : for i = k to k + n do i.enter( i,root(),nil )
	   4 : write cardinality( root() )
	   5 : { let p = i.lookup( k,root() ) ; if p ~= nil do hand := p( load ) ; write worth( hand ) }
	   6 : hand := make( n )
	   7 : commit()
	   8 : rollback()
	   9 : checkpoint()
	   default : i.enter( k rem 2,open.database( "junk","","shared" ),junk( vector 1::10000 of 0.5 ) )
	   catch e do failure := e
	   try { write "?" ; flush( s.o ) } catch e do {} ! this puts out the fuse, or meets it
	   if failure ~= nil do write "!",if failure( error.fault ) = "conflict" then "conflict" else failure( error.explain )
	   write "." ; flush( s.o )
	end`

const hundred = "0123456789012345678901234567890123456789012345678901234567890123456789012345678901234567890123456789"

const (
	orderGet = iota
	orderAdd
	orderFill
	orderClear
	orderCount
	orderTake
	orderMake
	orderCommit
	orderRollback
	orderCheckpoint
	orderLitter // so that the clients collect too
	orderEnd
)

type modelItem struct{ n, worth int }

// A deed is an order, the worth that was in hand after it, and the answer.
type deed struct {
	order, k, n, hand int
	answer            string
}

// replay returns the state after the deeds, and whether they would answer alike.
func replay(state map[int]modelItem, deeds []deed) (_ map[int]modelItem, alike bool) {
	state = maps.Clone(state)
	for _, d := range deeds {
		it, found := state[d.k]
		want := ""
		switch {
		case d.order == orderGet && found:
			want = fmt.Sprint(it.n, it.worth)
		case d.order == orderAdd && found:
			state[d.k] = modelItem{it.n + d.n, it.worth}
		case d.order == orderFill:
			for i := d.k; i <= d.k+d.n; i++ {
				state[i] = modelItem{i, d.hand}
			}
		case d.order == orderClear:
			maps.DeleteFunc(state, func(i int, _ modelItem) bool { return d.k <= i && i <= d.k+d.n })
		case d.order == orderCount:
			want = fmt.Sprint(len(state))
		case d.order == orderTake && found:
			want = fmt.Sprint(it.worth)
		case d.order == orderTake:
			want = fmt.Sprint(d.hand)
		}
		if d.answer != want {
			return nil, false
		}
	}
	return state, true
}

// A flakyStore fails one call, when its fuse has burnt down.
type flakyStore struct {
	*pstore.File
	fuse *atomic.Int64
}

func (s flakyStore) unless(call func() error) error {
	if s.fuse.Add(-1) == 0 {
		return errors.New("flaky")
	}
	return call()
}

func (s flakyStore) Load(key pstore.Key, obj *pstore.Object) error {
	return s.unless(func() error { return s.File.Load(key, obj) })
}

func (s flakyStore) NewKey(group pstore.Group) (key pstore.Key, err error) {
	err = s.unless(func() error { key, err = s.File.NewKey(group); return err })
	return key, err
}

func (s flakyStore) CommitOr(changes pstore.Changes, makeRoom func() bool) error {
	defer s.Unlock()
	return s.unless(func() error { return s.File.CommitOr(changes, makeRoom) })
}

type instruction struct {
	line string
	fuse int
}

// A client is an engine that runs obedient.
type client struct {
	orders  chan instruction
	answers chan string
	ended   chan error
	output  strings.Builder
	fuse    atomic.Int64

	began, hand int // began is the oldest state that its transaction may be reading
	deeds       []deed
}

func (c *client) start(config engine.Config, run func(engine.Config) enginetest.Outcome) {
	c.orders, c.answers, c.ended = make(chan instruction), make(chan string), make(chan error, 1)
	c.output.Reset()
	config.Stdout = c
	config.Stdin = readerFunc(func(p []byte) (int, error) {
		if order, ok := <-c.orders; ok {
			c.fuse.Store(int64(order.fuse))
			return copy(p, order.line), nil
		}
		return 0, io.EOF
	})
	go func() { c.ended <- run(config).Err }()
}

func (c *client) Write(p []byte) (int, error) {
	c.fuse.Store(0)
	c.output.WriteString(strings.ReplaceAll(string(p), "?", ""))
	if answer, whole := strings.CutSuffix(c.output.String(), "."); whole {
		c.output.Reset()
		c.answers <- answer
	}
	return len(p), nil
}

func (c *client) ask(t *testing.T, order, k, n, fuse int) string {
	select {
	case c.orders <- instruction{fmt.Sprintln(order, k, n), fuse}:
	case err := <-c.ended:
		t.Fatalf("the client ended: %v", err)
	}
	return c.await(t)
}

func (c *client) await(t *testing.T) (answer string) {
	select {
	case answer = <-c.answers:
	case err := <-c.ended:
		t.Fatalf("the client ended: %v", err)
	}
	return answer
}

// Three clients, one of them durable, take random turns beside a collector, and
// meet failures. Each transaction that commits must answer as it would have done alone.
func TestClientsAgainstAModel(t *testing.T) {
	for seed := range *clientSeeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { clientsAgainstAModel(t, uint64(seed)) })
	}
}

func clientsAgainstAModel(t *testing.T, seed uint64) {
	random, config := rand.New(rand.NewPCG(seed, 0)), newStore(t)
	enginetest.Expect(t, config, `let db = root() ; let junk = create.database( "junk","" )`, "")
	states := []map[int]modelItem{{}}
	var clients [3]client
	starter := func(i int, source string) {
		c := config
		c.Heap, c.Stress = engine.MinHeap, random.IntN(2) == 0
		file, err := pstore.Open(c.Store, pstore.Options{})
		if err != nil {
			t.Fatal(err)
		}
		c.Opened = flakyStore{file, &clients[i].fuse}
		clients[i].start(c, func(c engine.Config) enginetest.Outcome {
			if i == 0 {
				return durably(t.Context(), t, c, source)
			}
			return enginetest.Run(c, source)
		})
	}
	for i := range clients {
		starter(i, obedient)
	}
	for turn := range 150 {
		i := random.IntN(len(clients))
		c := &clients[i]
		for range 1 + random.IntN(4) {
			d := deed{order: random.IntN(orderEnd), k: random.IntN(300), n: random.IntN(1 << random.IntN(8)), hand: c.hand}
			if random.IntN(6) == 0 {
				d.order = orderCommit
			}
			fuse := 0
			if ends := d.order == orderCommit || d.order == orderRollback || d.order == orderCheckpoint; ends && random.IntN(2) == 0 {
				fuse = 1 + random.IntN(1<<random.IntN(8))
			}
			d.answer = c.ask(t, d.order, d.k, d.n, fuse)
			t.Logf("turn %d, client %d: %+v", turn, i, d)
			switch {
			case d.answer == "!conflict" || d.order == orderRollback:
				if answer := c.ask(t, orderRollback, 0, 0, 0); answer != "" {
					t.Fatal(answer)
				}
				c.began, c.deeds = len(states)-1, nil
			case strings.Contains(d.answer, "flaky"): // the transaction goes on
			case strings.Contains(d.answer, "!"):
				t.Fatal(d.answer)
			case d.order == orderMake:
				c.hand = d.n
			case d.order == orderCommit:
				states = append(states, c.committed(t, states))
				enginetest.Expect(t, config, "write cardinality( root() )", fmt.Sprint(len(states[len(states)-1])))
				c.began, c.deeds = len(states)-1, nil
			case d.order != orderCheckpoint:
				if c.deeds = append(c.deeds, d); d.order == orderTake {
					fmt.Sscan(d.answer, &c.hand)
				}
			}
			saved := i == 0 && d.answer == "" && (d.order == orderCommit || d.order == orderCheckpoint)
			if saved && random.IntN(2) == 0 {
				close(c.orders)
				t.Log("stopped:", <-c.ended)
				starter(i, "")
				c.await(t) // it ends the order that saved it
			}
		}
		if random.IntN(6) == 0 {
			t.Log("collecting")
			collector(t)(config)
		}
	}
	for i := range clients {
		close(clients[i].orders)
		<-clients[i].ended
	}
	runPVM(t, config.Store, ample, "store", "check")
}

// committed returns the state after the client's commit. A transaction that
// changes nothing may have read any one state of its time.
func (c *client) committed(t *testing.T, states []map[int]modelItem) map[int]modelItem {
	newest := states[len(states)-1]
	if after, alike := replay(newest, c.deeds); alike && maps.Equal(after, newest) {
		return newest
	}
	for _, state := range states[c.began:] {
		if after, alike := replay(state, c.deeds); alike && maps.Equal(after, state) {
			return newest
		}
	}
	after, alike := replay(newest, c.deeds)
	if !alike {
		t.Fatalf("no serial order gives %+v", c.deeds)
	}
	return after
}
