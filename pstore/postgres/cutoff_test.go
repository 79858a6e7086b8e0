package postgres_test

import (
	"context"
	"errors"
	"iter"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pvm/pvm/internal/testkit/pgtest"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres"
)

// lockedOut returns a client that has taken the lock, and lost it unawares.
func (c *cluster) lockedOut(t *testing.T, first func(*postgres.Store) error) *postgres.Store {
	s := c.direct(t)
	must(t, errors.Join(commit(s, spread(1)...), s.Lock(t.Context()), first(s)))
	c.cutOff(t)
	return s
}

// testLostLock has a writer go on, unawares, where another has written the same
// keys or claimed the group. However often it tries, that is a conflict.
func testLostLock(t *testing.T, c *cluster) {
	other := c.direct(t)
	writer := c.lockedOut(t, func(*postgres.Store) error { return nil })
	must(t, commit(other, spread(2)...))
	wantError(t, writer.Commit(changesOf(spread(3))), pstore.ErrConflict, "did not take effect")

	for _, meddle := range []func() error{
		func() error { return commit(other, spread(2)...) },
		func() error { return other.Claim(1) },
	} {
		writer := c.lockedOut(t, func(s *postgres.Store) error { return s.Claimed(1) })
		must(t, meddle())
		// An automatic collection sweeps just before a commit, and keeps its failure to itself.
		_, err := writer.Sweep(everything)
		wantError(t, err, pstore.ErrConflict, "did not take effect")
		wantError(t, writer.Commit(changesOf(spread(3))), pstore.ErrConflict, "did not take effect")
	}
	c.requireSettled(t)
}

// keyList is a pstore.KeySet.
type keyList []pstore.Key

func (l keyList) Has(key pstore.Key) bool   { return slices.Contains(l, key) }
func (l keyList) All() iter.Seq[pstore.Key] { return slices.Values(l) }
func (l keyList) Len() int                  { return len(l) }

// testLapsedChanges asks a reader whose snapshot has been pruned about a key that
// it has yet to commit, after more changes than are worth listing.
func testLapsedChanges(t *testing.T, c *cluster) {
	writer := c.direct(t)
	must(t, commit(writer, spread(1)...))
	reader := c.direct(t)
	private, err := reader.NewKey(1)
	must(t, err)
	c.cutOff(t)
	must(t, errors.Join(commit(writer, spread(2)...), commit(writer, chain(t, writer, 1, 4000)...)))
	sweep(t, writer, everything)
	_, err = reader.Stats()
	wantError(t, err, pstore.ErrConflict, "cleared away")
	update, err := reader.Newer()
	must(t, err)
	var changed []pstore.Key
	for key, err := range update.Changed(keyList{private, spread(0)[0].Key}) {
		must(t, err)
		changed = append(changed, key)
	}
	if want := spread(0)[0].Key; !slices.Equal(changed, []pstore.Key{want}) {
		t.Errorf("keys %v have changed, not just %d", changed, want)
	}
}

// testLapsedChosenKeys collects an object with a chosen key, as a class's descriptor
// has, from under a reader that is cut off. It must not seem never to have existed.
func testLapsedChosenKeys(t *testing.T, c *cluster) {
	const collected, unused = pstore.ChosenKeys - 1, pstore.ChosenKeys - 2
	writer := c.direct(t)
	must(t, commit(writer, pstore.Object{Key: collected}))
	reader := c.direct(t)
	c.cutOff(t)
	sweep(t, writer, func(pstore.Key) bool { return false })
	wantError(t, reader.Load(collected, new(pstore.Object)), pstore.ErrConflict, "cleared away")
	wantError(t, reader.Load(unused, new(pstore.Object)), pstore.ErrAbsent, "")
	must(t, catchUp(reader))
	wantError(t, reader.Load(collected, new(pstore.Object)), pstore.ErrAbsent, "")
}

// testRestoredHome takes the last commit from the home alone. The rest of it must
// not show when its generation is used again.
func testRestoredHome(t *testing.T, c *cluster) {
	writer := c.direct(t)
	must(t, commit(writer, spread(1)...))
	early := c.direct(t)
	must(t, early.Load(spread(0)[0].Key, new(pstore.Object)))
	must(t, commit(writer, spread(2)...))
	pgtest.Query(t, c.urls[0], "delete from pvm.commits where generation = 2; delete from pvm.versions where generation = 2")
	c.cutOff(t)
	must(t, commit(c.direct(t), pstore.Object{Key: pstore.RootKey}))
	for _, s := range []*postgres.Store{c.direct(t), early} {
		must(t, catchUp(s))
		neighbour := spread(0)[0].Key + 1 // which is in no cache
		wantError(t, s.Load(neighbour, new(pstore.Object)), pstore.ErrDamaged, "which the home lacks")
		wantError(t, commit(s, spread(3)...), pstore.ErrDamaged, "which the home lacks")
	}
}

// testStandby cuts a writer off while its commit waits for a synchronous standby.
// The commit then shows on the home, but must not be reported as durable.
func testStandby(t *testing.T, c *cluster) {
	url, writer := c.urls[0], c.direct(t)
	release := c.holdStandby(t)
	ended := make(chan error, 1)
	go func() { ended <- commit(writer, pstore.Object{Key: pstore.RootKey}) }()
	const waiting = " from pg_stat_activity where wait_event = 'SyncRep'"
	waits := func() bool {
		for len(ended) == 0 && pgtest.Query(t, url, "select pid"+waiting) == "" {
			time.Sleep(time.Millisecond)
		}
		return len(ended) == 0
	}
	if !waits() {
		t.Error("the commit did not wait for the standby")
	} else if pgtest.Query(t, url, "select pg_terminate_backend(pid, 5000)"+waiting); !waits() {
		t.Error("the commit ended before the standby had it")
	}
	release()
	must(t, <-ended)
}

// testTimeouts gives the database defaults that would end a client that is only
// idle, with its pins and claims, and would keep one whose host has vanished.
func testTimeouts(t *testing.T, c *cluster) {
	c.direct(t)
	pgtest.Query(t, c.urls[0], `
		alter table pvm.commits add check (generation = 0 or current_setting('tcp_user_timeout') <> '0'
			and current_setting('idle_session_timeout') = '0' and current_setting('idle_in_transaction_session_timeout') = '0');
		do $$ begin
			execute format('alter database %I set idle_session_timeout = 600000', current_database());
			execute format('alter database %I set idle_in_transaction_session_timeout = 600000', current_database());
		end $$`)
	must(t, commit(c.direct(t), spread(1)...))
}

// testLockWithoutServer ends a wait for the lock while the home is away. One that
// allows no waiting must still get past a connection that was lost unawares.
func testLockWithoutServer(t *testing.T, c *cluster) {
	s := open(t, []string{c.proxies[0].URL}, 0)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	c.cutOff(t)
	must(t, s.Lock(ctx))
	s.Unlock()
	c.proxies[0].Close()
	ctx, cancel = context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	wantError(t, s.Lock(ctx), context.DeadlineExceeded, "cannot connect")
}

// testPassingTrouble tells what may pass from what will not, on a new connection.
func testPassingTrouble(t *testing.T, c *cluster) {
	must(t, commit(c.direct(t), spread(1)...))
	for _, url := range []string{c.servers[2].URL("missing"), strings.Replace(c.urls[2], "pvm@", "stranger@", 1)} {
		err := open(t, []string{c.urls[0], c.urls[1], url}, time.Second).Load(spread(0)[0].Key, new(pstore.Object))
		if wantError(t, err, nil, "does not exist"); strings.Contains(err.Error(), "tried for") {
			t.Errorf("a refusal was tried again: %v", err)
		}
	}
	// This holds the table as VACUUM FULL would.
	pgtest.Query(t, c.urls[2], "begin; lock pvm.server; prepare transaction 'upkeep'")
	err := open(t, c.urls, time.Nanosecond).Load(spread(0)[0].Key, new(pstore.Object))
	pgtest.Query(t, c.urls[2], "rollback prepared 'upkeep'")
	wantError(t, err, nil, "tried for")
}
