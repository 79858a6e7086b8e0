package postgres_test

import (
	"io/fs"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/testkit/pgtest"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres"
)

func testRefusals(t *testing.T, c *cluster) {
	use := func(urls ...string) error {
		s, err := postgres.Open(urls, postgres.Options{Create: true})
		if err != nil {
			return err
		}
		defer s.Close()
		return commit(s, spread(1)...)
	}
	first, second, third := c.urls[0], c.urls[1], c.urls[2]
	_, err := postgres.Open(c.urls, postgres.Options{})
	wantError(t, err, fs.ErrNotExist, "has no store")
	// A creation that fails can be made again.
	wantError(t, use(first, second, second), pstore.ErrNotStore, "is server 2 of its store, but is listed as server 3")
	wantError(t, use(first, second, c.servers[2].URL("missing")), nil, `cannot connect: database "missing" does not exist`)
	must(t, use(c.urls...))

	spare := pgtest.NewDatabases(t, c.servers[:1])[0]
	wantError(t, use(first), pstore.ErrNotStore, "its store has 3 servers, and the list has 1")
	wantError(t, use(second), pstore.ErrNotStore, "is server 2 of its store")
	wantError(t, use(first, third, second), pstore.ErrNotStore, "in the order in which")
	wantError(t, use(first, second, spare), pstore.ErrDamaged, "has no schema")
	wantError(t, use(spare, second), pstore.ErrNotStore, "part of another store")
	pgtest.Query(t, first, "update pvm.server set format = 3")
	wantError(t, use(c.urls...), pstore.ErrNewer, "version 3")
	pgtest.Query(t, first, "alter table pvm.server drop column format")
	wantError(t, use(c.urls...), pstore.ErrNotStore, "something else")
}

func testReader(t *testing.T, c *cluster) {
	must(t, commit(c.direct(t), spread(7)...))
	var urls []string
	for _, url := range c.urls {
		pgtest.Query(t, url, "create role reader login; grant usage on schema pvm to reader; grant select on all tables in schema pvm to reader")
		urls = append(urls, strings.Replace(url, "pvm@", "reader@", 1))
	}
	reader := open(t, urls, 0)
	if must(t, catchUp(reader)); valueOf(t, reader) != 7 {
		t.Error("the reader has the wrong value")
	}
	wantError(t, commit(reader, spread(8)...), pstore.ErrReadOnly, "may not write")
}

func testMalformedRow(t *testing.T, c *cluster) {
	must(t, commit(c.direct(t), spread(1)...))
	for _, refs := range []string{"null", "'{1,null,null,null}'", "'{-1}'", "'{{1,2},{3,4}}'"} {
		pgtest.Query(t, c.urls[2], "update pvm.versions set refs = "+refs)
		s, faults := c.direct(t), 0
		wantError(t, s.Load(spread(0)[0].Key, new(pstore.Object)), pstore.ErrDamaged, "malformed")
		if s.Check(func(error) { faults++ }); faults != 1 {
			t.Errorf("with refs %s the check found %d faults", refs, faults)
		}
	}
}

func TestNoPasswordInMessages(t *testing.T) {
	// None of these gets as far as connecting.
	for _, url := range []string{
		"postgres://ada:sesame@127.0.0.1:port/shop", "postgres://ada:12/sesame@127.0.0.1/shop", "postgres://ada:sesame%zz@127.0.0.1/shop?sslmode=x",
		"postgres://ada@127.0.0.1/shop?password=sesame&sslmode=x", "postgres://ada:x@sesame@[127.0.0.1/shop",
	} {
		_, err := postgres.Open([]string{url}, postgres.Options{})
		if wantError(t, err, nil, "the URL of server 1"); strings.Contains(err.Error()+postgres.Name(url), "sesame") {
			t.Errorf("%s gives %q and %q", url, err, postgres.Name(url))
		}
	}
	// Nor may these, in which pgx takes some of the password for a user, a host or a database.
	for _, url := range []string{
		"postgres://127.0.0.1?password=sesame@x", "postgres://127.0.0.1:5?password=x@sesame", "postgres://127.0.0.1/shop&password=sesame",
		"postgres://ada:x@sesame,y@127.0.0.1/shop", "postgres://ada:x@sesame?y=z@127.0.0.1/shop", "postgres://ada:12/sesame?y=z@127.0.0.1/shop",
		"postgres://127.0.0.1/shop?user=ada;password%3Dsesame",
	} {
		if name := postgres.Name(url); name != "postgres://..." {
			t.Errorf("%s is taken for %s", url, name)
		}
	}
	for _, url := range []string{"postgres://ada:what?@127.0.0.1:5/shop", "postgres://127.0.0.1:5/shop?user=ada&password=x@sesame"} {
		if name := postgres.Name(url); name != "postgres://ada@127.0.0.1:5/shop" {
			t.Errorf("%s is taken for %s", url, name)
		}
	}
	if name := postgres.Name("postgresql://ada:sesame@127.0.0.1:5/shop?password=sesame"); name != "postgres://ada@127.0.0.1:5/shop" {
		t.Errorf("the name is %q", name)
	}
}
