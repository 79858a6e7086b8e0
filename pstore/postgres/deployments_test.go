package postgres_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/pvm/pvm/internal/testkit/pgtest"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres"
)

// testSetRole loses connections under a role that can see nothing of its own processes.
func testSetRole(t *testing.T, c *cluster) {
	pgtest.Query(t, c.urls[0], `create role writers; create role alice login in role writers; alter role alice set role = writers;
		create schema pvm authorization writers`)
	s := open(t, []string{strings.Replace(c.proxies[0].URL, "pvm@", "alice@", 1)}, 0)
	for i, marker := range []string{"offer", "decide"} {
		// The request is held back until the client has gone on, and must then come to nothing.
		late := make(chan struct{})
		c.proxies[0].Set(pgtest.Trap{Marker: marker, Linger: true, Late: late})
		if i == 0 {
			wantVerdict(t, pstore.Taken, s, nil, spread(i)...)
		} else {
			must(t, commit(s, spread(i)...))
		}
		close(late)
		if others := pgtest.Query(t, c.urls[0], "select count(*) from pg_locks where locktype = 'advisory' and classid::bigint >> 26 = 31 and database = (select oid from pg_database where datname = current_database())"); others != "1" {
			t.Errorf("%s connections have marks", others)
		}
		if last := pgtest.Query(t, c.urls[0], "select max(generation) from pvm.commits"); last != fmt.Sprint(i+1) {
			t.Errorf("commit %d has left generation %s", i+1, last)
		}
	}
}

func testPublication(t *testing.T, c *cluster) {
	for _, url := range c.urls {
		pgtest.Query(t, url, "create publication everything for all tables")
	}
	s := c.direct(t)
	must(t, commit(s, chain(t, s, 1, 3000)...))
	wantVerdict(t, pstore.Taken, s, nil, spread(1)...)
	sweep(t, s, everything)
	must(t, errors.Join(s.Compact(func(_, _ int64) {}), s.Close()))
	for _, url := range c.urls {
		pgtest.Query(t, url, "drop publication everything")
	}
	c.asReleased(t)
	for _, url := range c.urls {
		pgtest.Query(t, url, "create publication everything for all tables")
	}
	wantVerdict(t, pstore.Taken, c.direct(t), nil, spread(2)...)
}

func connect(t *testing.T, url string) *pgconn.PgConn {
	conn, err := pgconn.Connect(t.Context(), url)
	must(t, err)
	t.Cleanup(func() { conn.Close(context.Background()) })
	return conn
}

// testLockedTables has an administrator keep the tables for longer than one wait for a lock.
func testLockedTables(t *testing.T, c *cluster) {
	s, admin := c.direct(t), connect(t, c.urls[0])
	for _, work := range []func() error{
		func() error { c.direct(t); return nil },
		func() error { return commit(s, spread(1)...) },
		func() error { _, err := s.NewKey(1); return err },
	} {
		must(t, admin.Exec(t.Context(), "begin; lock table pvm.server, pvm.commits, pvm.versions").Close())
		freed := make(chan error)
		time.AfterFunc(600*time.Millisecond, func() { freed <- admin.Exec(t.Context(), "commit").Close() })
		must(t, errors.Join(work(), <-freed))
	}
}

// testHungServer has a proxy take requests, and pass nothing on.
func testHungServer(t *testing.T, c *cluster) {
	must(t, commit(c.direct(t), spread(1)...))
	ctx, cancel := context.WithCancelCause(t.Context())
	heedful, err := postgres.Open([]string{c.proxies[0].URL}, postgres.Options{Patience: time.Hour, Context: func() context.Context { return ctx }})
	must(t, err)
	defer heedful.Close()
	impatient := open(t, []string{c.proxies[0].URL + "&connect_timeout=1"}, time.Nanosecond)
	c.proxies[0].Hang()
	ended, interrupted := make(chan error), errors.New("interrupted")
	go func() { ended <- impatient.Load(pstore.RootKey, new(pstore.Object)) }()
	time.AfterFunc(10*time.Millisecond, func() { cancel(interrupted) })
	wantError(t, heedful.Load(pstore.RootKey, new(pstore.Object)), interrupted, "not answering")
	wantError(t, catchUp(heedful), interrupted, "cannot connect")
	wantError(t, <-ended, nil, "tried for")
}

func testPoolInSessionMode(t *testing.T, c *cluster) {
	pool := c.servers[0].NewPool(t, "session")
	proxy := pool.NewProxy(t, pool.Reaching(c.urls[0]))
	s := open(t, []string{proxy.URL}, 0)
	session := pgtest.Query(t, c.urls[0], "select pid from pg_locks where locktype = 'advisory' and mode = 'ExclusiveLock' and database = (select oid from pg_database where datname = current_database())")
	// The connection is lost, and the pool gives its session to somebody else.
	var other *pgconn.PgConn
	proxy.Set(pgtest.Trap{Marker: "offer", Then: func() {
		// The sessions that are not that one are kept, or the pool might offer them again and again.
		for try := range 12 {
			other = connect(t, pool.Reaching(c.urls[0]))
			results, err := other.Exec(t.Context(), "select pg_backend_pid()").ReadAll()
			if err == nil && string(results[0].Rows[0][0]) == session {
				return
			}
			time.Sleep(time.Millisecond << try)
		}
		t.Error("the session has not been given to another client")
	}})
	wantVerdict(t, pstore.Taken, s, nil, spread(1)...)
	must(t, other.Ping(t.Context()))
}

func testPoolInOtherModes(t *testing.T, c *cluster) {
	for _, mode := range []string{"transaction", "statement"} {
		url := c.servers[0].NewPool(t, mode).Reaching(c.urls[0])
		_, err := postgres.Open([]string{url}, postgres.Options{Create: true})
		wantError(t, err, nil, "pool_mode = session")
		if got := pgtest.Query(t, url, "select current_setting('enable_seqscan') || count(*) from pg_locks where locktype = 'advisory' and pid = pg_backend_pid()"); got != "on0" {
			t.Errorf("in %s mode, a setting or a lock has been left for others: %s", mode, got)
		}
	}
}
