package postgres_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/testkit/pgtest"
	"github.com/pvm/pvm/internal/testkit/soak"
	"github.com/pvm/pvm/pstore"
)

// chain returns new objects of a group, linked in random order from the first.
func chain(t *testing.T, s pstore.Store, group pstore.Group, count int) []pstore.Object {
	objects := make([]pstore.Object, count)
	for i := range objects {
		key, err := s.NewKey(group)
		must(t, err)
		objects[i] = pstore.Object{Key: key, Data: make([]byte, 40)}
	}
	last := 0
	for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(count - 1) {
		objects[last].Refs, last = []pstore.Key{0, objects[i+1].Key}, i+1
	}
	return objects
}

// follow loads a chain, and returns the number of round trips.
func follow(t *testing.T, s pstore.Store, objects []pstore.Object) int64 {
	t.Helper()
	before, obj := s.Counters().RoundTrips, pstore.Object{Refs: []pstore.Key{0, objects[0].Key}}
	for range objects {
		must(t, s.Load(obj.Refs[1], &obj))
	}
	if len(obj.Refs) != 0 {
		t.Fatal("the chain does not end")
	}
	return s.Counters().RoundTrips - before
}

func policy(group pstore.Group, p pstore.Policy) pstore.Object {
	return pstore.Object{Key: pstore.PoliciesKey, Data: pstore.Policies{group: p}.Encode()}
}

func testRoundTrips(t *testing.T, c *cluster) {
	cost := func(s pstore.Store, objects []pstore.Object) int64 {
		before := s.Counters().RoundTrips
		must(t, commit(s, objects...))
		return s.Counters().RoundTrips - before
	}
	single := pgtest.NewDatabases(t, c.servers[:1])
	alone, spanning := open(t, single, 0), c.direct(t)
	must(t, commit(spanning, spread(0)...))
	for _, count := range []int{1, soak.Pick(20_000, 100_000)} {
		objects := chain(t, alone, 1, count)
		if trips := cost(alone, objects); trips != 2 {
			t.Errorf("a commit of %d objects took %d round trips", count, trips)
		}
		if trips := follow(t, open(t, single, 0), objects); count > 1 && trips > int64(count/20) {
			t.Errorf("a cold traversal of %d objects took %d round trips", count, trips)
		}
	}
	if few, many := cost(spanning, spread(1)), cost(spanning, chain(t, spanning, 1, 20_000)); few != 7 || many != few {
		t.Errorf("commits to three servers took %d and %d round trips", few, many)
	}
}

func testPrefetch(t *testing.T, c *cluster) {
	writer := c.direct(t)
	objects := chain(t, writer, 1, 400)
	must(t, commit(writer, objects...))
	for depth, want := range map[int]int64{0: 400, 1: 200, 9: 40} {
		must(t, commit(writer, policy(1, pstore.Policy{Servers: 1, ByObject: true, Depth: depth})))
		if trips := follow(t, c.direct(t), objects); trips != want {
			t.Errorf("depth %d took %d round trips, not %d", depth, trips, want)
		}
	}
	// What was fetched ahead must give way to the client's own commits, and to others'.
	must(t, commit(writer, policy(1, pstore.Policy{})))
	reader := c.direct(t)
	must(t, reader.Load(objects[0].Key, new(pstore.Object)))
	mine, theirs := pstore.Object{Key: objects[1].Key, Data: []byte("mine")}, pstore.Object{Key: objects[2].Key, Data: make([]byte, 5000)}
	must(t, errors.Join(commit(writer, theirs), commit(reader, mine)))
	for _, want := range []pstore.Object{objects[399], mine, theirs} {
		var got pstore.Object
		if must(t, reader.Load(want.Key, &got)); string(got.Data) != string(want.Data) {
			t.Errorf("object %d is out of date", want.Key)
		}
	}
}

func testPlacement(t *testing.T, c *cluster) {
	writer := c.direct(t)
	objects := chain(t, writer, 1, 6*1024)
	must(t, commit(writer, objects...))
	early := c.direct(t)
	for _, test := range []struct {
		servers uint64
		want    [3]int64 // with the policies, which are on the home
	}{{0, [3]int64{2049, 2048, 2048}}, {0b110, [3]int64{1, 3072, 3072}}, {0b10000, [3]int64{1, 6144, 0}}} {
		must(t, commit(writer, policy(1, pstore.Policy{Servers: test.servers})))
		stats, err := writer.Stats()
		must(t, err)
		for i, server := range stats.Servers {
			if server.Objects != test.want[i] {
				t.Errorf("with servers %b, server %d has %d objects", test.servers, i, server.Objects)
			}
		}
		writer.Check(func(err error) { t.Error(err) })
		follow(t, c.direct(t), objects)
	}
	sweep(t, writer, everything)
	follow(t, early, objects)
}

// testSteadySize overwrites, and makes cycles of garbage across the servers, beside
// a reader that stays idle.
func testSteadySize(t *testing.T, c *cluster) {
	writer := storegc.Auto(c.direct(t), nil)
	root := pstore.Object{Key: pstore.RootKey, Refs: []pstore.Key{spread(0)[0].Key, spread(0)[1].Key, spread(0)[2].Key}}
	must(t, commit(writer, append([]pstore.Object{root}, spread(0)...)...))
	idle := c.direct(t)
	for range 200 {
		objects := []pstore.Object{{Key: pstore.RootKey}}
		for group := range pstore.Group(3) {
			objects = append(objects, chain(t, writer, 1+group, 1)[0])
		}
		for i := range objects {
			objects[i].Refs, objects[i].Data = []pstore.Key{objects[1+i%3].Key}, make([]byte, 10_000)
		}
		must(t, errors.Join(commit(writer, objects...), writer.Err()))
	}
	for _, url := range c.urls {
		if rows, _ := strconv.Atoi(pgtest.Query(t, url, "select count(*) from pvm.versions")); rows > 50 {
			t.Errorf("a server still has %d versions", rows)
		}
	}
	if valueOf(t, idle) != 0 {
		t.Error("the idle reader has lost its snapshot")
	}
}

// testBusyNeighbours fetches segments beside keys with many versions, and beside
// many keys that are newer than the snapshot.
func testBusyNeighbours(t *testing.T, c *cluster) {
	url := c.urls[0]
	writer := open(t, []string{url}, 0)
	objects := chain(t, writer, 1, 5)
	must(t, errors.Join(commit(writer, objects...), writer.Close()))
	pgtest.Query(t, url, fmt.Sprintf(`
		update pvm.commits set generation = 10000 where generation = 1;
		insert into pvm.versions select key, g, refs, data from pvm.versions, generate_series(2, 10000) g where key in (%d, %d);
		insert into pvm.versions select %d + n, 10001, '{}', '' from generate_series(1, 10000) n`, objects[1].Key, objects[3].Key, objects[4].Key))
	// A server's process has added its counts by the time that it has gone.
	entries := func() int {
		for pgtest.Query(t, url, "select pid from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()") != "" {
			time.Sleep(time.Millisecond)
		}
		n, err := strconv.Atoi(pgtest.Query(t, url, "select sum(idx_tup_read) from pg_stat_user_indexes where relname = 'versions'"))
		must(t, err)
		return n
	}
	for _, obj := range []pstore.Object{objects[2], objects[4]} {
		before, reader := entries(), open(t, []string{url}, 0)
		must(t, errors.Join(reader.Load(obj.Key, &obj), reader.Close()))
		if read := entries() - before; read == 0 || read > 5000 {
			t.Errorf("a fetch among 5 objects read %d entries of the index", read)
		}
	}
	count := 0
	for _, err := range open(t, []string{url}, 0).Keys(0) {
		must(t, err)
		count++
	}
	if count != len(objects) {
		t.Errorf("a scan found %d keys", count)
	}
}
