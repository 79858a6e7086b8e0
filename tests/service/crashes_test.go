package service

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/testkit/soak"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
)

// Each request changes three things, so that half of one would show.
const (
	books = `persistent left = map[ string,string ]() ; persistent right = list[ string ]() ; persistent count := 0
		`
	bookkeeper = books + `
		route( "PUT /{id}",proc( request r -> response ) ; { left( r( params,"id" ) ) := r( body ) ; append( right,r( params,"id" ) ) ; count := count + 1 ; reply( "ok" ) } )
		route( "GET /last",proc( request r -> response ) ; reply( if count = 0 then "" else right( count ) ) )`
	audit = books + `assert( size( left ) = count and size( right ) = count,"half a request" )
		for id in right do { assert( has( left,id ),"half a request" ) ; print id }`
)

// A load is clients that write and read until their server stops. It knows which requests they
// have heard of, by an acknowledgement or by a read.
type load struct {
	clients sync.WaitGroup
	mu      sync.Mutex
	heard   []string
}

func (l *load) heardOf() []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.heard
}

func (l *load) begin(s site, round int) {
	for c := range 16 {
		l.clients.Go(func() {
			for i := 0; ; i++ {
				request, id := "GET /last", ""
				if c > 1 {
					id = fmt.Sprint(round, "-", c, "-", i)
					request = "PUT /" + id
				}
				got, err := s.try(request, strings.Repeat("x", i%300))
				if err != nil || got.status != 200 {
					return
				} else if id == "" {
					id = got.body
				}
				l.mu.Lock()
				l.heard = append(l.heard, id)
				l.mu.Unlock()
			}
		})
	}
}

func countLost(heard []string, audited string) (lost int) {
	kept := map[string]bool{"": true}
	for id := range strings.FieldsSeq(audited) {
		kept[id] = true
	}
	for _, id := range heard {
		if !kept[id] {
			lost++
		}
	}
	return lost
}

func TestKillsUnderLoad(t *testing.T) {
	onEachStore(t, func(t *testing.T, store string) {
		var l load
		random := rand.New(rand.NewPCG(1, 2))
		for round := range soak.Pick(2, 6) {
			s, goal := serve(t, store, bookkeeper), len(l.heardOf())+50+random.IntN(500)
			l.begin(s.site, round)
			if !clitest.Eventually(func() bool { return len(l.heardOf()) > goal }) {
				t.Fatalf("the server has stalled:\n%s", &s.output)
			}
			s.kill()
			l.clients.Wait()
			if lost := countLost(l.heardOf(), pvm(t, store, "-e", audit)); lost > 0 {
				t.Fatalf("round %d lost %d requests", round, lost)
			}
		}
		pvm(t, store, "store", "check")
	})
}

// hasty is a store that has responses let out before their syncs.
type hasty struct{ *pstore.File }

func (hasty) IsSynced() bool { return true }

func TestPowerCutsUnderLoad(t *testing.T) {
	t.Parallel()
	if lost := cutPower(t, func(f *pstore.File) pstore.Store { return f }); lost > 0 {
		t.Errorf("%d requests were lost", lost)
	}
	if lost := cutPower(t, func(f *pstore.File) pstore.Store { return hasty{f} }); lost == 0 {
		t.Error("nothing was lost even when responses were not held for the sync, so this test shows nothing")
	}
}

func newDisk(t *testing.T) *block.Simulator {
	disk := new(block.Simulator)
	device := disk.Open()
	must(t, errors.Join(pstore.Format(device, pstore.Options{}), device.Close()))
	return disk
}

func openDisk(t *testing.T, disk *block.Simulator) *pstore.File {
	file, err := pstore.OpenDevice(disk.Open(), pstore.Options{})
	must(t, err)
	return file
}

// cutPower returns how many requests were heard of and yet lost, over many cuts.
func cutPower(t *testing.T, wrap func(*pstore.File) pstore.Store) (lost int) {
	type cut struct {
		heard []string
		disk  *block.Simulator
	}
	var l load
	var mu sync.Mutex
	var log transcript
	disk, cuts, operations := newDisk(t), make(chan cut, 60), 0
	disk.Before = func(op block.Op) error {
		if op == block.OpSync {
			time.Sleep(time.Millisecond) // so that commits pile up behind it
		}
		mu.Lock()
		defer mu.Unlock()
		if op == block.OpWrite || op == block.OpSync {
			if operations++; operations%37 == 0 && len(cuts) < cap(cuts) {
				cuts <- cut{l.heardOf(), disk.PowerCut(uint64(len(cuts) % 6))}
			}
		}
		return nil
	}
	c := engine.Config{Opened: wrap(openDisk(t, disk))}
	c.Network, c.Stdin, c.Stdout, c.Stderr = true, strings.NewReader(""), &log, &log
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	program, err := engine.Compile("test.psa", []byte(bookkeeper+"\nserve( \"0\" )"), engine.CompilerOptions(false, false, nil))
	must(t, err)
	e, err := engine.New(c)
	must(t, err)
	l.clients.Go(func() { e.Run(ctx, "test.psa", program); e.Close() })
	l.begin(siteAt(t, log.await(t, urlPattern)), 0)
	if !clitest.Eventually(func() bool { return len(cuts) == cap(cuts) }) {
		t.Fatal("the server has stalled after " + strconv.Itoa(len(cuts)) + " cuts:\n" + log.String())
	}
	cancel()
	l.clients.Wait()
	for close(cuts); len(cuts) > 0; {
		cut := <-cuts
		found := enginetest.Run(engine.Config{Opened: openDisk(t, cut.disk)}, audit)
		must(t, found.Err)
		lost += countLost(cut.heard, found.Output)
	}
	return lost
}

func TestAReaderWithTasksSyncsWhatItTellsOf(t *testing.T) {
	t.Parallel()
	disk := newDisk(t)
	enginetest.Expect(t, engine.Config{Opened: openDisk(t, disk)}, "persistent n := 0", "")
	writer := openDisk(t, disk)
	writer.DeferSyncs(true)
	e, err := engine.New(engine.Config{Opened: writer, Heap: engine.MinHeap})
	must(t, err)
	defer e.Close()
	program, err := engine.Compile("test.psa", []byte("persistent n := 0 ; n := 7"), engine.CompilerOptions(false, false, nil))
	must(t, err)
	must(t, e.Run(t.Context(), "test.psa", program))
	const show = `write s.lookup( "n",open.database( "main","","read" ) )( int.value )`
	enginetest.Expect(t, engine.Config{Opened: openDisk(t, disk.PowerCut(0))}, show, "0")
	var after *block.Simulator
	c := engine.Config{Opened: openDisk(t, disk)}
	c.Stdout = writerFunc(func() { after = disk.PowerCut(0) })
	must(t, enginetest.Run(c, "start( proc() ; {} ) ; "+show).Err)
	enginetest.Expect(t, engine.Config{Opened: openDisk(t, after)}, show, "7")
}

// A writerFunc is called for each write.
type writerFunc func()

func (f writerFunc) Write(p []byte) (int, error) {
	f()
	return len(p), nil
}

func TestAFailedSyncAcknowledgesNothing(t *testing.T) {
	t.Parallel()
	disk, syncs := newDisk(t), 0
	disk.Before = func(op block.Op) error {
		if op == block.OpSync {
			if syncs++; syncs == 8 {
				return errors.New("the disk has failed")
			}
		}
		return nil
	}
	c := engine.Config{Opened: openDisk(t, disk)}
	c.Unbuffered = true
	got := enginetest.Run(c, books+`start( proc() ; {} )
		for i = 1 to 100 do { left( $"{i}" ) := "" ; append( right,$"{i}" ) ; count := count + 1 ; sleep( 0 ) ; print i }`)
	found := enginetest.Run(engine.Config{Opened: openDisk(t, disk.PowerCut(0))}, audit)
	if got.Err == nil || found.Err != nil || got.Output == "" || countLost(strings.Fields(got.Output), found.Output) > 0 {
		t.Errorf("it wrote %q and ended with %v; the store has %q, error: %v", got.Output, got.Err, found.Output, found.Err)
	}
}
