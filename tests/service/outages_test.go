package service

// What a server does when its store is slow, is out of reach, or is changed under it.

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/testkit/pgtest"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres"
)

func TestAWaitForTheStoreIsNoPartOfATurn(t *testing.T) {
	t.Parallel()
	store := clitest.NewStore(t)
	s := serve(t, store, counter+`serve.limit( "turn",0.3 )
		route( "/late",proc( request r -> response ) ; { transact( proc() ; n := n + 1 ) ; for i = 1 to 100 do {} ; reply( "done" ) } )
		route( "/naps",proc( request r -> response ) ; { transact( proc() ; while true do sleep( 0.1 ) ) ; nil } )`)
	other, err := pstore.Open(store, pstore.Options{})
	must(t, err)
	must(t, other.Lock(t.Context()))
	time.AfterFunc(time.Second, func() { other.Close() })
	s.expect("GET /late", "", 200, "done")
	s.expect("GET /naps", "", 503, unavailable)
}

func TestASignalLetsARequestWaitForAJob(t *testing.T) {
	t.Parallel()
	s := serve(t, clitest.NewStore(t), `persistent answers = channel[ string ]()
		route( "/",proc( request r -> response )
		   { job( "j",proc() ; { print "begun" ; sleep( 0.5 ) ; send( answers,"done" ) } ) ; reply( receive( answers ) ) } )`)
	var slow sync.WaitGroup
	slow.Go(func() { s.expect("GET /", "", 200, "done") })
	s.output.await(t, "begun")
	must(t, s.Process.Signal(syscall.SIGTERM))
	slow.Wait()
}

func TestARestoreTakesAwayAChannel(t *testing.T) {
	t.Parallel()
	store := clitest.NewStore(t)
	pvm(t, store, "-e", "persistent n := 0")
	pvm(t, store, "store", "snapshot", "before")
	consumer := start(t, store, "-e", trying+`persistent inbox = channel[ int ]()
		start( proc() ; print "waiting" ) ; print code( proc() ; receive( inbox ) )
		start( proc() ; print "again" ) ; print receive( inbox )`)
	consumer.output.await(t, "waiting")
	pvm(t, store, "store", "restore", "before")
	consumer.output.await(t, "conflict\nagain")
}

// onPostgreSQL runs a source in this process, with a store that has little patience, until the test ends.
func onPostgreSQL(t *testing.T, url, source string) (output *transcript) {
	ctx, cancel := context.WithCancel(t.Context())
	store, err := postgres.Open([]string{url}, postgres.Options{Create: true, Patience: time.Second, Context: func() context.Context { return ctx }})
	must(t, err)
	c, output := engine.Config{Opened: store}, new(transcript)
	c.Network, c.Files, c.Stdout, c.Unbuffered = true, true, output, true
	program, err := engine.Compile("test.psa", []byte(source), engine.CompilerOptions(false, false, nil))
	must(t, err)
	c.Stdin, c.Stderr, c.Heap = strings.NewReader(""), output, 64<<20
	e, err := engine.New(c)
	must(t, err)
	var running sync.WaitGroup
	running.Go(func() {
		defer e.Close()
		if err := e.Run(ctx, "test.psa", program); ctx.Err() == nil {
			t.Errorf("it ended with %v, after:\n%s", err, output)
		}
	})
	t.Cleanup(func() {
		cancel()
		running.Wait()
	})
	return output
}

func TestServersOutliveALongOutage(t *testing.T) {
	t.Parallel()
	server := pgtest.Servers(t, 1)[0]
	urls := pgtest.NewDatabases(t, []*pgtest.Server{server, server})
	idle := siteAt(t, onPostgreSQL(t, urls[0], counter+"\nserve( \"0\" )").await(t, urlPattern))
	busy := siteAt(t, onPostgreSQL(t, urls[1], counter+`
		job( "j",proc() ; { let mine := 0 ; while true do { assert( n = mine,"out of step" ) ; mine := mine + 1 ; n := mine ; commit() } } )
		serve( "0" )`).await(t, urlPattern))
	// reach waits until the job has counted past where it is now.
	reach := func() {
		first, _ := busy.try("GET /n", "")
		if !clitest.Eventually(func() bool { now, _ := busy.try("GET /n", ""); return now.status == 200 && now.body != first.body }) {
			t.Fatal("the job has stalled")
		}
	}
	idle.expect("POST /add", "", 200, "1")
	reach()
	must(t, server.Crash())
	for range 2 {
		idle.expect("GET /n", "", 503, unavailable)
	}
	time.Sleep(500 * time.Millisecond)
	must(t, server.Restart())
	idle.expect("POST /add", "", 200, "2")
	reach()
	reach()
}

func TestALostLockIsNoConflict(t *testing.T) {
	t.Parallel()
	url := pgtest.NewDatabases(t, pgtest.Servers(t, 1))[0]
	const names = "persistent inbox = channel[ int ]() ; persistent sum := 0 ; persistent other := 0\n"
	c, folder := engine.Config{Store: url}, t.TempDir()
	enginetest.Expect(t, c, names+"send( inbox,7 )", "")
	output := onPostgreSQL(t, url, names+fmt.Sprintf(`for x in inbox do
		{ print "taken" ; while ~file.exists( "%s/go" ) do {} ; sum := sum + x ; sleep( 0 ) ; print "sum ",sum }`, folder))
	output.await(t, "taken")
	pgtest.Query(t, url, "select count(pg_terminate_backend(pid, 5000)) from pg_stat_activity where application_name like 'pvm%'")
	enginetest.Expect(t, c, names+"other := 1", "")
	writeFile(t, folder+"/go", "")
	output.await(t, "sum 7")
}
