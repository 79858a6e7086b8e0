package postgres_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pvm/pvm/internal/testkit/pgtest"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres"
)

// offer returns the verdict, and the keys that were passed.
func offer(s *postgres.Store, reads []pstore.Key, objects ...pstore.Object) (verdict pstore.Verdict, passed []pstore.Key, err error) {
	verdict, err = s.Offer(pstore.Offer{
		Changes: changesOf(objects), Reads: slices.Values(reads), Groups: []pstore.Group{1}, Passed: func(key pstore.Key) { passed = append(passed, key) },
	})
	slices.Sort(passed)
	return verdict, passed, err
}

func wantVerdict(t *testing.T, want pstore.Verdict, s *postgres.Store, reads []pstore.Key, objects ...pstore.Object) (passed []pstore.Key) {
	t.Helper()
	got, passed, err := offer(s, reads, objects...)
	if must(t, err); got != want {
		t.Fatalf("the verdict is %d, want %d", got, want)
	}
	return passed
}

func dataOf(t *testing.T, s pstore.Store, key pstore.Key) string {
	t.Helper()
	var obj pstore.Object
	must(t, s.Load(key, &obj))
	return string(obj.Data)
}

func testOffers(t *testing.T, c *cluster) {
	a := c.direct(t)
	must(t, commit(a, spread(0)...))
	b := c.direct(t)
	valueOf(t, b) // which fills its cache
	for i := range 3 {
		mine, theirs := spread(10 + i)[i], spread(20 + i)[(i+1)%3]
		must(t, catchUp(a))
		wantVerdict(t, pstore.Taken, a, nil, theirs)
		wantVerdict(t, pstore.Overtaken, b, []pstore.Key{theirs.Key}, mine)
		wantVerdict(t, pstore.Overtaken, b, nil, theirs)
		if passed := wantVerdict(t, pstore.Taken, b, nil, mine); !slices.Equal(passed, []pstore.Key{theirs.Key}) {
			t.Errorf("the offer passed %v", passed)
		}
		for _, s := range []pstore.Store{b, c.direct(t)} {
			if dataOf(t, s, mine.Key) != string(mine.Data) || dataOf(t, s, theirs.Key) != string(theirs.Data) {
				t.Errorf("round %d has left the wrong state", i)
			}
		}
	}
	// No offer passes a change to group 0, a collection, or a claim.
	for _, event := range []func(){
		func() { must(t, commit(a, pstore.Object{Key: pstore.RootKey})) },
		func() { sweep(t, a, everything) },
		func() { must(t, a.Claim(1)) },
	} {
		must(t, catchUp(b))
		event()
		wantVerdict(t, pstore.Overtaken, b, nil, spread(5)[0])
	}
	c.requireSettled(t)
}

func testOfferCosts(t *testing.T, c *cluster) {
	s := c.direct(t)
	must(t, commit(s, spread(0)...))
	for i, want := range []int64{3, 1, 3} { // the second of these objects is on the home
		before := s.Counters().RoundTrips
		if wantVerdict(t, pstore.Taken, s, nil, spread(1)[i]); s.Counters().RoundTrips-before != want {
			t.Errorf("an offer of object %d took %d round trips", i, s.Counters().RoundTrips-before)
		}
	}
}

// offerSteps are those of an offer that spans the servers. It has happened from the one at offered on.
var offerSteps = []step{
	{1, "stage", false}, {1, "stage", true}, {2, "stage", true},
	{0, "offer", false}, {0, "offer", true},
	{1, "applying", false}, {1, "applying", true}, {2, "applying", false},
}

const offered = 4

func testCutOffers(t *testing.T, c *cluster) {
	writer, reader, value := c.proxied(t, 0), c.direct(t), 0
	for _, s := range offerSteps {
		for _, how := range []string{"cut", "linger", "crash"} {
			value++
			c.proxies[s.server].Set(c.trapFor(t, s, how))
			wantVerdict(t, pstore.Taken, writer, nil, spread(value)...)
			must(t, catchUp(reader))
			stats, err := reader.Stats()
			if must(t, err); !c.proxies[s.server].Sprung() || valueOf(t, reader) != value || stats.Generation != uint64(value) {
				t.Fatalf("%s at %+v: offer %d left generation %d", how, s, value, stats.Generation)
			}
		}
	}
}

func testDeadOfferers(t *testing.T, c *cluster) {
	survivor, value := c.direct(t), 0
	must(t, commit(survivor, spread(value)...))
	for i, s := range offerSteps {
		victim := c.doomed(t, s)
		if _, _, err := offer(victim, nil, spread(value+1)...); i == offered || i == offered-1 {
			wantError(t, err, nil, "may or may not have taken effect")
		} else if (err == nil) != (i > offered) {
			t.Fatalf("at %+v the offer gave %v", s, err)
		}
		if victim.Close(); i >= offered {
			value++
		}
		if must(t, catchUp(survivor)); valueOf(t, survivor) != value {
			t.Fatalf("at %+v the survivor sees %d, not %d", s, valueOf(t, survivor), value)
		}
	}
	sweep(t, survivor, everything)
	c.requireSettled(t)
}

// testOfferPassesDoubt has an offer follow a commit that is decided, and still prepared on the same server.
func testOfferPassesDoubt(t *testing.T, c *cluster) {
	beside := spread(7)[0]
	beside.Key++
	other := c.direct(t)
	must(t, commit(other, spread(0)...))
	victim := c.doomed(t, step{1, "commit prepared", false})
	must(t, errors.Join(commit(victim, spread(1)...), victim.Close()))
	wantVerdict(t, pstore.Taken, other, nil, beside)
	if newcomer := c.direct(t); valueOf(t, newcomer) != 1 || dataOf(t, newcomer, beside.Key) != "7" {
		t.Error("one of the commits is lost")
	}
}

// testPendingOffers holds back the standby. Offers go on taking generations, and none shows.
func testPendingOffers(t *testing.T, c *cluster) {
	url, reader := c.urls[0], c.direct(t)
	must(t, commit(reader, spread(0)...))
	writers := []*postgres.Store{c.direct(t), c.direct(t), c.direct(t)}
	release := c.holdStandby(t)
	ended := make(chan error, len(writers))
	for i, s := range writers {
		go func() { _, _, err := offer(s, nil, spread(1)[i]); ended <- err }()
	}
	for pgtest.Query(t, url, "select count(*) from pg_stat_activity where wait_event = 'SyncRep'") != "3" && len(ended) == 0 {
		time.Sleep(time.Millisecond)
	}
	if must(t, catchUp(reader)); len(ended) > 0 || valueOf(t, reader) != 0 {
		t.Error("an offer has ended, or shows, before it is durable")
	}
	release()
	if must(t, errors.Join(<-ended, <-ended, <-ended, catchUp(reader))); valueOf(t, reader) != 1 {
		t.Error("the offers do not show")
	}
	// A writer that dies between its two transactions is vouched for by the next that locks.
	pgtest.Query(t, url, "update pvm.commits set pending = true where generation = 4")
	late := c.direct(t)
	must(t, commit(late, pstore.Object{Key: pstore.RootKey}))
	if valueOf(t, late) != 1 {
		t.Error("a pending commit is lost")
	}
}

func testNews(t *testing.T, c *cluster) {
	writer, listener, woken := c.direct(t), c.direct(t), make(chan bool, 10)
	wake := func() { woken <- true }
	for _, write := range []func(){
		func() { wantVerdict(t, pstore.Taken, writer, nil, spread(1)...) },
		func() { must(t, commit(writer, spread(2)...)) },
	} {
		for listener.HasNews(wake) {
			must(t, catchUp(listener))
		}
		write()
		select {
		case <-woken:
		case <-time.After(time.Minute):
			t.Fatal("the listener has not heard")
		}
		if !listener.HasNews(wake) {
			t.Error("it has been woken for nothing")
		}
	}
}

func testSnapshots(t *testing.T, c *cluster) {
	s := c.direct(t)
	gone, later := pstore.Object{Key: spread(0)[0].Key + 1, Data: []byte("gone")}, pstore.Object{Key: spread(0)[0].Key + 2}
	must(t, commit(s, slices.Insert(spread(1), 1, gone)...))
	_, err := s.CreateSnapshot("it's")
	must(t, err)
	_, err = s.CreateSnapshot("it's")
	wantError(t, err, nil, "already a snapshot")
	must(t, errors.Join(commit(s, spread(2)...), commit(s, policy(1, pstore.Policy{Servers: 1}), later)))
	sweep(t, s, func(key pstore.Key) bool { return key != gone.Key })

	then, err := postgres.Open(c.urls, postgres.Options{At: "it's"})
	must(t, err)
	defer then.Close()
	c.cutOff(t)
	wantError(t, commit(then, spread(3)...), pstore.ErrReadOnly, "snapshot")
	watcher := c.direct(t)
	must(t, errors.Join(s.Restore("it's"), catchUp(then)))
	u, err := watcher.Newer()
	if must(t, err); !u.Collected() {
		t.Error("others are not told that objects have gone")
	}
	must(t, u.Adopt())
	for _, reader := range []*postgres.Store{then, s, watcher} {
		if wantError(t, reader.Load(later.Key, new(pstore.Object)), pstore.ErrAbsent, ""); valueOf(t, reader) != 1 || dataOf(t, reader, gone.Key) != "gone" {
			t.Error("the snapshot is not as it was")
		}
		reader.Check(func(err error) { t.Error(err) })
	}
	must(t, s.DropSnapshot("it's"))
	wantError(t, s.Restore("it's"), pstore.ErrNoSnapshot, "it's")
}

// asReleased takes a store back to version 1 of the schema.
func (c *cluster) asReleased(t *testing.T) {
	for _, url := range c.urls {
		pgtest.Query(t, url, `drop procedure pvm.offer; drop table pvm.staged, pvm.snapshots; alter table pvm.commits drop keys, drop pending;
			update pvm.server set format = 1; alter table pvm.server drop constraint server_pkey`)
	}
}

func testMigration(t *testing.T, c *cluster) {
	first := c.direct(t)
	must(t, errors.Join(commit(first, spread(1)...), first.Close()))
	c.asReleased(t)
	var urls []string
	for _, url := range c.urls {
		pgtest.Query(t, url, "create role clerk login; grant usage on schema pvm to clerk; grant all on all tables in schema pvm to clerk")
		urls = append(urls, strings.Replace(url, "pvm@", "clerk@", 1))
	}
	version := func() (all string) {
		for _, url := range c.urls {
			all += pgtest.Query(t, url, "select format from pvm.server")
		}
		return all
	}
	// A role that does not own the schema uses it as it is, and while it does, so does the owner.
	clerk := open(t, urls, 0)
	owner := c.direct(t)
	wantVerdict(t, pstore.Unfit, owner, nil, spread(2)...)
	must(t, commit(owner, spread(2)...))
	sweep(t, clerk, everything)
	_, err := owner.CreateSnapshot("early")
	if wantError(t, err, nil, "version 1"); version() != "111" || valueOf(t, clerk) != 2 {
		t.Fatalf("the versions are %s", version())
	}
	must(t, errors.Join(clerk.Close(), owner.Close()))
	if valueOf(t, c.direct(t)) != 2 || version() != "222" {
		t.Fatalf("the versions are %s", version())
	}
	wantVerdict(t, pstore.Taken, open(t, urls, 0), nil, spread(3)...)
}
