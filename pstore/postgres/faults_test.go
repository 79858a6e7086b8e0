package postgres_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/testkit/pgtest"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres"
)

// TestOnServers runs the tests that are about PostgreSQL itself. Package pstore
// has those that every store must pass.
func TestOnServers(t *testing.T) {
	// The groups run side by side. Each has its own servers, since its tests may crash them.
	run := func(group string, count int, tests map[string]func(*testing.T, *cluster)) {
		t.Run(group, func(t *testing.T) {
			t.Parallel()
			servers := pgtest.Servers(t, count)
			for name, test := range tests {
				t.Run(name, func(t *testing.T) {
					c := &cluster{servers: servers, urls: pgtest.NewDatabases(t, servers)}
					for i, url := range c.urls {
						c.proxies = append(c.proxies, servers[i].NewProxy(t, url))
					}
					test(t, c)
				})
			}
		})
	}
	run("cuts", 3, map[string]func(*testing.T, *cluster){
		"cut connections": testCutConnections, "dead writers": testDeadWriters, "overtaken": testOvertaken,
		"cut offers": testCutOffers, "dead offerers": testDeadOfferers, "offer passes doubt": testOfferPassesDoubt,
		"restored server": testRestoredServer, "restored home": testRestoredHome, "passing trouble": testPassingTrouble,
	})
	run("three", 3, map[string]func(*testing.T, *cluster){
		"lost pin": testLostPin, "lost pin in a comparison": testLostPinInAComparison,
		"lost claim": testLostClaim, "lost lock": testLostLock, "lost signs": testLostSigns,
		"round trips": testRoundTrips, "prefetch": testPrefetch, "placement": testPlacement, "steady size": testSteadySize,
		"refusals": testRefusals, "reader": testReader, "malformed row": testMalformedRow,
		"offers": testOffers, "offer costs": testOfferCosts, "snapshots": testSnapshots, "migration": testMigration, "publication": testPublication,
	})
	run("one", 1, map[string]func(*testing.T, *cluster){
		"lapsed changes": testLapsedChanges, "standby": testStandby, "timeouts": testTimeouts, "busy neighbours": testBusyNeighbours,
		"lapsed chosen keys": testLapsedChosenKeys, "interrupted claim": testInterruptedClaim, "lock without server": testLockWithoutServer,
		"pending offers": testPendingOffers, "news": testNews, "set role": testSetRole, "locked tables": testLockedTables, "hung server": testHungServer,
		"pool in session mode": testPoolInSessionMode, "pool in other modes": testPoolInOtherModes,
	})
}

// A cluster is an empty database on each server.
type cluster struct {
	servers []*pgtest.Server
	urls    []string
	proxies []*pgtest.Proxy
}

func open(t *testing.T, urls []string, patience time.Duration) *postgres.Store {
	t.Helper()
	s, err := postgres.Open(urls, postgres.Options{Create: true, Patience: patience})
	must(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

func (c *cluster) direct(t *testing.T) *postgres.Store { return open(t, c.urls, 0) }

func (c *cluster) proxied(t *testing.T, patience time.Duration) *postgres.Store {
	return open(t, []string{c.proxies[0].URL, c.proxies[1].URL, c.proxies[2].URL}, patience)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err, want error, text string) {
	t.Helper()
	if err == nil || want != nil && !errors.Is(err, want) || !strings.Contains(err.Error(), text) {
		t.Fatalf("got error %v, want %v with %q", err, want, text)
	}
}

func catchUp(s pstore.Store) error {
	u, err := s.Newer()
	if u == nil {
		return err
	}
	return u.Adopt()
}

func changesOf(objects []pstore.Object) pstore.Changes {
	return pstore.Changes{Count: int64(len(objects)), Objects: func(yield func(*pstore.Object, error) bool) {
		for i := range objects {
			if !yield(&objects[i], nil) {
				return
			}
		}
	}}
}

func commit(s pstore.Store, objects ...pstore.Object) error {
	defer s.Unlock()
	if err := s.Lock(context.Background()); err != nil {
		return err
	}
	if err := catchUp(s); err != nil {
		return err
	}
	return s.Commit(changesOf(objects))
}

// spread returns an object for each server, all with one value.
func spread(value int) (objects []pstore.Object) {
	for group := range pstore.Group(3) {
		first, _ := (1 + group).Keys()
		objects = append(objects, pstore.Object{Key: first + pstore.ChosenKeys, Data: fmt.Append(nil, value)})
	}
	return objects
}

// valueOf returns the value of the objects that spread makes, which must agree.
func valueOf(t *testing.T, s pstore.Store) (value int) {
	t.Helper()
	var values [3]int
	for i, obj := range spread(0) {
		must(t, s.Load(obj.Key, &obj))
		fmt.Sscan(string(obj.Data), &values[i])
	}
	if values[0] != values[1] || values[1] != values[2] {
		t.Fatalf("half of a commit shows: %v", values)
	}
	return values[0]
}

func (c *cluster) requireSettled(t *testing.T) {
	t.Helper()
	for _, url := range c.urls {
		if left := pgtest.Query(t, url, "select gid from pg_prepared_xacts"); left != "" {
			t.Fatalf("%q is still prepared", left)
		} else if left := pgtest.Query(t, url, "select token from pvm.staged"); left != "" {
			t.Fatalf("%s is still staged", left)
		}
	}
}

// A step is a request of a commit that spans the servers.
type step struct {
	server int
	marker string
	after  bool
}

// steps lists them in order. The commit has happened from the one at decided on.
var steps = []step{
	{0, "lock\x00", false}, {0, "lock\x00", true},
	{1, "prepare transaction", false}, {1, "prepare transaction", true}, {2, "prepare transaction", false}, {2, "prepare transaction", true},
	{0, "decide", false}, {0, "decide", true},
	{1, "commit prepared", false}, {1, "commit prepared", true}, {2, "commit prepared", false}, {0, "release", false},
}

const decided = 7

func (c *cluster) trapFor(t *testing.T, s step, how string) pgtest.Trap {
	trap := pgtest.Trap{Marker: s.marker, After: s.after, Linger: how == "linger"}
	if server := c.servers[s.server]; how == "crash" {
		trap.Then = func() {
			if err := errors.Join(server.Crash(), server.Restart()); err != nil {
				t.Error(err)
			}
		}
	}
	return trap
}

// doomed returns a client that loses all its servers for good at a step.
func (c *cluster) doomed(t *testing.T, s step) *postgres.Store {
	var urls []string
	var proxies []*pgtest.Proxy
	for i, url := range c.urls {
		proxies = append(proxies, c.servers[i].NewProxy(t, url))
		urls = append(urls, proxies[i].URL)
	}
	victim := open(t, urls, time.Nanosecond)
	proxies[s.server].Set(pgtest.Trap{Marker: s.marker, After: s.after, Then: func() {
		for _, p := range proxies {
			p.Close()
		}
	}})
	return victim
}

// holdStandby has commits on the home wait for a standby that is not there, until they are released.
func (c *cluster) holdStandby(t *testing.T) (release func()) {
	pgtest.Query(t, c.urls[0], "alter system set synchronous_standby_names = 'missing'")
	must(t, errors.Join(c.servers[0].Crash(), c.servers[0].Restart()))
	return func() {
		pgtest.Query(t, c.urls[0], "alter system reset synchronous_standby_names")
		pgtest.Query(t, c.urls[0], "select pg_reload_conf()")
	}
}

// testCutConnections has a writer lose its connection, or the server too, at each
// step. Its commit must then take effect, and only once.
func testCutConnections(t *testing.T, c *cluster) {
	writer, reader, value := c.proxied(t, 0), c.direct(t), 0
	for _, s := range steps {
		for _, how := range []string{"cut", "linger", "crash"} {
			value++
			c.proxies[s.server].Set(c.trapFor(t, s, how))
			must(t, commit(writer, spread(value)...))
			// The writer goes first, since a lingering connection may have the lock.
			must(t, errors.Join(catchUp(writer), catchUp(reader)))
			stats, err := reader.Stats()
			if must(t, err); !c.proxies[s.server].Sprung() || valueOf(t, reader) != value || stats.Generation != uint64(value) {
				t.Fatalf("%s at %+v: commit %d left generation %d", how, s, value, stats.Generation)
			}
		}
	}
	c.requireSettled(t)
}

// testDeadWriters has a writer vanish at each step. Readers and writers must
// settle what it leaves, each way.
func testDeadWriters(t *testing.T, c *cluster) {
	survivor, value := c.direct(t), 0
	must(t, commit(survivor, spread(value)...))
	for i, s := range steps {
		for _, next := range []string{"reader", "writer", "newcomer"} {
			victim := c.doomed(t, s)
			if err := commit(victim, spread(value+1)...); i == decided || i == decided-1 {
				wantError(t, err, nil, "may or may not have taken effect")
			} else if (err == nil) != (i > decided) {
				t.Fatalf("at %+v the commit gave %v", s, err)
			}
			if victim.Close(); i >= decided {
				value++
			}
			settler := survivor
			switch next {
			case "writer":
				value += 10
				must(t, commit(survivor, spread(value)...))
			case "newcomer":
				must(t, commit(survivor)) // by which time the victim's lock has gone
				settler = c.direct(t)
			}
			if must(t, catchUp(settler)); valueOf(t, settler) != value {
				t.Fatalf("at %+v a %s sees %d, not %d", s, next, valueOf(t, settler), value)
			}
			if next != "reader" {
				c.requireSettled(t)
			}
			if settler != survivor {
				settler.Close()
			}
		}
	}
}

// testOvertaken lets another client commit while a writer is cut off.
func testOvertaken(t *testing.T, c *cluster) {
	writer, other := c.proxied(t, 0), c.direct(t)
	for _, after := range []bool{false, true} {
		c.proxies[0].Set(pgtest.Trap{Marker: "decide", After: after, Then: func() {
			if err := commit(other, spread(2)...); err != nil {
				t.Error(err)
			}
		}})
		if err := commit(writer, spread(1)...); after {
			must(t, err)
			if valueOf(t, writer) != 1 {
				t.Error("the writer's snapshot is not its own commit")
			}
		} else {
			wantError(t, err, pstore.ErrConflict, "did not take effect")
		}
		if must(t, catchUp(writer)); valueOf(t, writer) != 2 {
			t.Error("the other's commit is lost")
		}
		c.requireSettled(t)
	}
}

func sweep(t *testing.T, s *postgres.Store, live func(pstore.Key) bool) {
	t.Helper()
	must(t, errors.Join(s.Lock(t.Context()), catchUp(s)))
	_, err := s.Sweep(live)
	must(t, err)
	s.Unlock()
}

func everything(pstore.Key) bool { return true }

// cutOff ends the latest of the clients' connections to the home.
func (c *cluster) cutOff(t *testing.T) {
	pgtest.Query(t, c.urls[0], `select pg_terminate_backend(pid, 5000) from (select pid from pg_stat_activity
		where datname = current_database() and application_name like 'pvm %' order by backend_start desc limit 1) last`)
}

// testLostPinInAComparison prunes the version that a reader has, between its finding a newer state and
// its asking what has changed. The versions on either side of that one are equal.
func testLostPinInAComparison(t *testing.T, c *cluster) {
	writer := c.direct(t)
	must(t, commit(writer, spread(1)...))
	_, err := writer.CreateSnapshot("first")
	must(t, err)
	away := spread(2)[0] // from the home
	must(t, commit(writer, away))
	reader := c.direct(t)
	must(t, reader.Load(away.Key, &away))
	must(t, commit(writer, spread(1)[0]))
	must(t, writer.Lock(t.Context()))
	_, err = writer.Sweep(everything)
	must(t, err)
	u, err := reader.Newer()
	must(t, err)
	pgtest.Query(t, c.urls[0], `select pg_terminate_backend(max(pid), 5000) from pg_stat_activity
		where backend_start = (select max(backend_start) from pg_stat_activity where datname = current_database() and application_name like 'pvm%')`)
	writer.Unlock() // which prunes
	for _, err := range u.Changed(keyList{away.Key}) {
		must(t, err)
		return
	}
	t.Error("no change was found")
}

// testLostPin prunes a snapshot whose reader has been cut off, unawares. It must
// not be given the older versions that another reader has kept.
func testLostPin(t *testing.T, c *cluster) {
	writer := c.direct(t)
	steady := pstore.Object{Key: pstore.RootKey, Data: []byte("steady")}
	must(t, commit(writer, append([]pstore.Object{steady}, spread(1)...)...))
	oldest := c.direct(t)
	must(t, commit(writer, spread(2)...))
	reader := c.direct(t)
	c.cutOff(t)
	must(t, commit(writer, spread(3)...))
	sweep(t, writer, everything)
	for _, obj := range spread(0) { // the first of which is not on the home
		wantError(t, reader.Load(obj.Key, &obj), pstore.ErrConflict, "cleared away")
	}
	must(t, reader.Load(steady.Key, &steady))
	if must(t, catchUp(reader)); valueOf(t, oldest) != 1 || valueOf(t, reader) != 3 {
		t.Error("a reader has the wrong state")
	}
}

// testLostSigns has a holder's signs come back with its connection, and a holder that
// was away for a collection learn what it has lost.
func testLostSigns(t *testing.T, c *cluster) {
	const key = pstore.ChosenKeys
	other := c.direct(t)
	must(t, commit(other, pstore.Object{Key: key}, pstore.Object{Key: key + 1}, pstore.Object{Key: key + 2}))
	holder := storegc.Auto(c.direct(t), slices.Values([]pstore.Key{key}))
	must(t, holder.Hold())
	collects := func(freed int64) {
		t.Helper()
		got, err := storegc.Collect(other, nil, nil)
		if must(t, err); got.Freed != freed {
			t.Fatalf("got %+v, want %d freed", got, freed)
		}
	}
	for _, freed := range []int64{0, 2, 0} {
		c.cutOff(t)
		must(t, catchUp(holder))
		collects(freed)
	}
	c.cutOff(t)
	collects(1)
	u, err := holder.Newer()
	if must(t, err); !u.Collected() {
		t.Error("the holder is not told of the collection")
	}
	wantError(t, u.Load(key, new(pstore.Object)), pstore.ErrAbsent, "")
	must(t, u.Adopt())
}

func testLostClaim(t *testing.T, c *cluster) {
	other, holder := c.direct(t), c.direct(t)
	must(t, holder.Claim(1))
	c.cutOff(t)
	must(t, commit(holder, spread(1)...))
	wantError(t, other.Claim(1), pstore.ErrLocked, "is writing")
	c.cutOff(t)
	must(t, other.Claim(1))
	wantError(t, commit(holder, spread(2)...), pstore.ErrLocked, "start the program again")
}

func testRestoredServer(t *testing.T, c *cluster) {
	writer := c.direct(t)
	must(t, errors.Join(commit(writer, spread(1)...), commit(writer, spread(2)...)))
	pgtest.Query(t, c.urls[2], "delete from pvm.versions where generation = 2; update pvm.server set applied = 1")
	wantError(t, c.direct(t).Load(spread(0)[0].Key, new(pstore.Object)), pstore.ErrDamaged, "lacks generation 2")

	reader := c.direct(t)
	pgtest.Query(t, c.urls[0], "delete from pvm.commits where generation = 2")
	c.cutOff(t)
	wantError(t, catchUp(reader), pstore.ErrDamaged, "lost commits")
}
