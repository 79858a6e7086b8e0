// Package postgres is the pstore.Store that lives on PostgreSQL servers.
//
// Each commit has the next generation, and adds a version of each object that it
// writes. A snapshot is only a generation: it sees each key's last version up to
// there, on whichever server, and keeps no transaction open.
//
// The first server is the home. It holds the list of commits, and the clients'
// advisory locks, which end with their connections.
//
// Invariant: a commit has happened if and only if the home lists it. Before that
// its versions on every other server are prepared, and no client reads a server
// that has yet to apply a commit of its snapshot.
//
// docs/postgres.md gives the schema, the promises and the caveats.
package postgres

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// Options say how to open a store. The zero value opens an existing one.
type Options struct {
	// Create makes a new store if the servers have none.
	Create bool
	// CacheSize bounds the bytes of fetched objects kept in memory; 64 MB if zero.
	CacheSize int64
	// Patience is how long a server may be silent, and then how long to go on trying one
	// that has gone away; 30 seconds if zero.
	Patience time.Duration
}

// A Store is one client of a store on PostgreSQL.
type Store struct {
	options Options
	id      int64 // which tells this store's servers from another's
	servers []*server
	home    *server

	snapshot *view
	updates  map[*update]bool // those in hand
	session  session
	serials  serials
	pruneDue bool  // a sweep has left versions to delete once the lock is free
	pruned   int64 // the generation up to which this client last did so

	traffic          wire.Traffic
	commits, fetches int64
	broken           error // why the client can do no more
}

var _ pstore.Whole = (*Store)(nil)

// Open opens the store on the servers with the URLs, which every client must
// give in the same order. If there is none and o.Create is not set, the error
// matches fs.ErrNotExist. A role that may only select opens it for reading.
func Open(urls []string, o Options) (*Store, error) {
	if len(urls) == 0 || len(urls) > pstore.MaxServers {
		return nil, fmt.Errorf("a store has from 1 to %d servers, not %d", pstore.MaxServers, len(urls))
	}
	o.CacheSize, o.Patience = cmp.Or(o.CacheSize, 64<<20), cmp.Or(o.Patience, 30*time.Second)
	s := &Store{options: o, updates: map[*update]bool{}, session: newSession()}
	for number, url := range urls {
		server, err := newServer(s, number, url)
		if err != nil {
			return nil, err
		}
		s.servers = append(s.servers, server)
	}
	s.home = s.servers[0]
	if err := s.open(); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Store) open() error {
	if err := s.findOrCreate(); err != nil {
		return err
	}
	first, err := s.readNewest()
	if err != nil {
		return s.home.named(err)
	}
	s.snapshot = newView(s, first)
	return s.snapshot.readPolicies()
}

// Load implements pstore.Store.
func (s *Store) Load(key pstore.Key, obj *pstore.Object) error { return s.snapshot.load(key, obj) }

// Counters implements pstore.Store.
func (s *Store) Counters() pstore.Counters {
	return pstore.Counters{
		BytesRead: s.traffic.BytesRead, BytesWritten: s.traffic.BytesWritten, Commits: s.commits,
		RoundTrips: s.traffic.RoundTrips, Fetches: s.fetches,
	}
}

var errClosed = errors.New("the store is closed")

// Close implements pstore.Store.
func (s *Store) Close() error {
	if s.broken == nil && s.snapshot != nil && s.home.conn.Alive() {
		s.returnSerials()
		// The server would do this too, but perhaps not before the next client asks.
		_ = s.home.conn.Run(wire.Statement{SQL: "select pg_advisory_unlock_all()"}, nil)
	}
	for _, server := range s.servers {
		server.conn.Close()
	}
	s.broken = s.home.named(errClosed)
	return nil
}
