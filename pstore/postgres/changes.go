package postgres

import (
	"errors"
	"iter"
	"maps"
	"slices"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// A cursor is a place in a server's versions, in order of generation and key.
type cursor struct {
	server     *server
	generation int64
	key        pstore.Key
}

const (
	changesPage = 1024    // versions listed in one round trip
	mostListed  = 1 << 20 // and keys kept in memory
	keysPage    = 1 << 15 // keys asked about in one round trip
)

// differsSQL joins to a key its versions at generations $1 and $2. They differ
// for certain, or as far as can be told if $3 says that the older state has lapsed,
// and $4 that objects have been deleted since.
const (
	versionsSQL = `
		left join lateral (select generation, refs, data from pvm.versions where key = c.key and generation <= $1 order by generation desc limit 1) o on true
		left join lateral (select generation, refs, data from pvm.versions where key = c.key and generation <= $2 order by generation desc limit 1) n on true`
	differsSQL = `(coalesce(n.generation > $1 and (o.data is distinct from n.data or o.refs is distinct from n.refs), false)
		or $3 and ($4 and n.data is null or n.generation > $1))`
	smallSQL = `octet_length(n.data) <= 2048 and pg_column_size(n.refs) <= 2048`
)

var (
	// Small objects come along. For a large one, only the refs are null.
	selectChanges = wire.Statement{Name: "changes", SQL: `
		select c.key, case when ` + smallSQL + ` then n.refs end, case when ` + smallSQL + ` then n.data when n.data is not null then '' end,
			c.generation, case when c.generation = n.generation then ` + differsSQL + ` end
		from (select generation, key from pvm.versions where (generation + 0, key) > ($5, $6) and generation + 0 <= $2
			order by generation + 0, key limit $7) c` + versionsSQL}
	selectDiffering = wire.Statement{Name: "differing", SQL: `select c.key from unnest($5) c(key)` + versionsSQL + ` where ` + differsSQL}
)

// page lists more of a server's changes, and reports whether that was the last.
func (u *update) page(c *cursor) (changes map[pstore.Key]entry, last bool, err error) {
	var next cursor
	var rows int
	err = u.view.read(c.server, func() {
		changes, next, rows = map[pstore.Key]entry{}, *c, 0
		c.server.conn.Queue(selectChanges, func(r wire.Row) {
			key, e := entryOf(r)
			if rows++; r.Int(3) > next.generation || r.Int(3) == next.generation && key > next.key {
				next.generation, next.key = r.Int(3), key
			}
			if r.Bool(4) {
				changes[key] = e
			}
		}, append(u.generations(), wire.Int(c.generation), wire.Int(c.key), wire.Int(changesPage))...)
	})
	if err != nil {
		return nil, false, err
	}
	for key := range changes {
		if keep, err := u.speaksFor(c.server, key); err != nil {
			return nil, false, err
		} else if !keep {
			delete(changes, key)
		} else if u.view.serverOf(key) != c.server {
			changes[key] = absent
		}
	}
	*c = next
	return changes, rows < changesPage, u.whole()
}

func (u *update) generations() []wire.Arg {
	return []wire.Arg{wire.Int(u.since.generation), wire.Int(u.view.generation), wire.Bool(u.since.lapsed), wire.Bool(u.Collected())}
}

// whole returns an error if the newer state can no longer be told.
func (u *update) whole() error {
	if u.view.lapsed {
		return u.view.store.home.named(errLapsed)
	}
	return nil
}

// speaksFor reports whether a key that differs on a server differs in the store,
// and this is the server to say so. One that has moved differs on two.
func (u *update) speaksFor(v *server, key pstore.Key) (bool, error) {
	was := u.view.store.snapshot
	if from, to := was.serverOf(key), u.view.serverOf(key); from == to || u.since.lapsed {
		return v == to, nil
	}
	var before, after pstore.Object
	existed, exists := was.loadBy(pstore.Policy{}, key, &before), u.view.loadBy(pstore.Policy{}, key, &after)
	for _, err := range [...]error{existed, exists} {
		if err != nil && !errors.Is(err, pstore.ErrAbsent) {
			return false, err
		}
	}
	if exists != nil {
		return existed == nil && v == was.serverOf(key), nil
	}
	return v == u.view.serverOf(key) && (existed != nil || !same(&before, &after)), nil
}

func same(a, b *pstore.Object) bool {
	return a.Key == b.Key && slices.Equal(a.Refs, b.Refs) && slices.Equal(a.Data, b.Data)
}

// list lists changes until there are no more, or it has about so many.
func (u *update) list(most int) error {
	for listed := len(u.changes); len(u.cursors) > 0 && listed < most; {
		changes, last, err := u.page(&u.cursors[0])
		if err != nil {
			return err
		}
		for key, e := range changes {
			if len(u.changes) >= changesPage && e != nil {
				e = changed // to bound the memory
			}
			u.changes[key] = e
		}
		if last {
			u.cursors = u.cursors[1:]
		} else {
			listed += changesPage
		}
	}
	return nil
}

// Changed lists what others have written, unless asking about the set is cheaper.
func (u *update) Changed(among pstore.KeySet) iter.Seq2[pstore.Key, error] {
	return func(yield func(pstore.Key, error) bool) {
		most := changesPage
		if among != nil {
			most = min(max(among.Len(), changesPage), mostListed)
		}
		err := u.usable()
		if err == nil {
			err = u.list(most)
		}
		switch {
		case err != nil:
		case among == nil:
			err = u.everyChange(yield)
		case u.listed():
			for _, key := range slices.Collect(maps.Keys(u.changes)) {
				if among.Has(key) && !yield(key, nil) {
					return
				}
			}
		default:
			err = u.ask(among, yield)
		}
		if err != nil {
			yield(0, err)
		}
	}
}

func (u *update) everyChange(yield func(pstore.Key, error) bool) error {
	cursors := slices.Clone(u.cursors)
	for changes := u.changes; ; {
		for key := range changes {
			if !yield(key, nil) {
				return nil
			}
		}
		if len(cursors) == 0 {
			return nil
		}
		var last bool
		var err error
		if changes, last, err = u.page(&cursors[0]); err != nil {
			return err
		} else if last {
			cursors = cursors[1:]
		}
	}
}

// ask asks the servers about each key of a set.
func (u *update) ask(among pstore.KeySet, yield func(pstore.Key, error) bool) error {
	s := u.view.store
	batches := map[*server][]pstore.Key{}
	send := func(v *server) (more bool, err error) {
		var differing []pstore.Key
		err = u.view.read(v, func() {
			differing = nil
			v.conn.Queue(selectDiffering, func(r wire.Row) { differing = append(differing, pstore.Key(r.Int(0))) },
				append(u.generations(), wire.Ints(batches[v]))...)
		})
		if delete(batches, v); err == nil {
			err = u.whole()
		}
		if err != nil {
			return false, err
		}
		for _, key := range differing {
			if speaks, err := u.speaksFor(v, key); err != nil || speaks && !yield(key, nil) {
				return false, err
			}
		}
		return true, nil
	}
	for key := range among.All() {
		for _, v := range slices.Compact([]*server{s.snapshot.serverOf(key), u.view.serverOf(key)}) {
			if batches[v] = append(batches[v], key); len(batches[v]) == keysPage {
				if more, err := send(v); !more {
					return err
				}
			}
		}
	}
	for v := range batches {
		if more, err := send(v); !more {
			return err
		}
	}
	return nil
}
