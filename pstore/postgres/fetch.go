package postgres

import (
	"fmt"
	"math"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// A segment is the neighbours of a key in its group and on its server: so many on
// each side, of at most so many bytes. Following refs stops at four times as much.
const segmentKeys, segmentBytes = 128, 128 << 10

// sizeSQL is about the size of a version, and does not read a large one.
const sizeSQL = `coalesce(octet_length(data) + pg_column_size(refs), 0)`

// runSQL gives a run of keys, from $1 to $2 in an order, as generation $3 has them. It
// has at most $4, and ends early among versions that are old or too new, of which
// there may be any number. It is empty only if there are no more keys.
func runSQL(order string) string {
	return `(
		select key from (select key from pvm.versions where key between $1 and $2 order by key ` + order + ` limit $4 + 2048) e
		group by key order by key ` + order + ` limit $4) k
		left join lateral (select refs, data from pvm.versions where key = k.key and generation <= $3 order by generation desc limit 1) v on true`
}

// objectsSQL selects a run's objects, but only the first $6 if more would take over $5 bytes.
func objectsSQL(order string) string {
	return `
		select key, refs, data from (
			select key, refs, data, sum(` + sizeSQL + `) over (rows unbounded preceding) as bytes, row_number() over (rows unbounded preceding) as n
			from ` + runSQL(order) + `
		) r where bytes <= $5 or n <= $6`
}

var (
	selectObject = wire.Statement{Name: "object", SQL: `
		select key, refs, data, generation from pvm.versions where key = $1 and generation <= $2 order by generation desc limit 1`}
	selectUpwards   = wire.Statement{Name: "upwards", SQL: objectsSQL("asc")}
	selectDownwards = wire.Statement{Name: "downwards", SQL: objectsSQL("desc")}
	// This goes breadth first from $1 to depth $3, among the keys from $4 to $5.
	selectReached = wire.Statement{Name: "reached", SQL: `
		with recursive reached(key, depth) as (
			select $1, 0
			union
			select ref, depth + 1 from reached r,
				lateral (select refs from pvm.versions where key = r.key and generation <= $2 order by generation desc limit 1) v,
				unnest(v.refs[1:$6::int]) ref
			where depth < $3 and ref between $4 and $5)
		select key, refs, data from (
			select key, refs, data, sum(` + sizeSQL + `) over (rows unbounded preceding) as bytes
			from (select key from reached where key <> $1 limit $6) r,
				lateral (select refs, data from pvm.versions where key = r.key and generation <= $2 order by generation desc limit 1) v
		) s where bytes <= $7`}
)

var errLapsed = fmt.Errorf("%w: the connection was lost, and the state that this process was reading has since been cleared away; "+
	"roll back, or start the program again", pstore.ErrConflict)

// fetch gets an object, and in the same round trip what the policy adds to it.
func (w *view) fetch(key pstore.Key, policy pstore.Policy) (found entry, err error) {
	type fetched struct {
		key pstore.Key
		entry
	}
	var extras []fetched
	var generation int64
	v := w.serverOf(key)
	err = w.read(v, func() {
		found, extras = absent, nil
		upTo := w.generation
		if w.lapsed {
			upTo = math.MaxInt64 // only a version that nothing has replaced can be trusted
		}
		v.conn.Queue(selectObject, func(r wire.Row) {
			_, found = entryOf(r)
			generation = r.Int(3)
		}, wire.Int(key), wire.Int(upTo))
		if !w.lapsed {
			w.queueExtras(v, key, policy, func(r wire.Row) {
				// What has moved away leaves a row that says that it is absent.
				if k, e := entryOf(r); w.serverOf(k) == v {
					extras = append(extras, fetched{k, e})
				}
			})
		}
	})
	switch {
	case err != nil:
		return nil, err
	case found.isChanged():
		return nil, v.named(malformed(key))
	case w.lapsed && (generation > w.generation || found == nil && key >= pstore.ChosenKeys): // see deleteAbsent
		return nil, v.named(errLapsed)
	}
	for _, extra := range extras {
		w.cache.put(extra.key, extra.entry)
	}
	w.cache.put(key, found)
	return found, nil
}

func (w *view) queueExtras(v *server, key pstore.Key, policy pstore.Policy, row func(wire.Row)) {
	first, last := key.Group().Keys()
	first = max(first, pstore.ChosenKeys)
	if !policy.ByObject {
		below, above := key > first && !w.cache.has(key-1), key < last && !w.cache.has(key+1)
		shares := 2 // one side gets the share of another that is here already
		if below && above {
			shares = 1
		}
		generation, keys, bytes := wire.Int(w.generation), wire.Int(shares*segmentKeys), wire.Int(shares*segmentBytes)
		if below {
			v.conn.Queue(selectDownwards, row, wire.Int(first), wire.Int(key-1), generation, keys, bytes, wire.Int(0))
		}
		if above {
			v.conn.Queue(selectUpwards, row, wire.Int(key+1), wire.Int(last), generation, keys, bytes, wire.Int(0))
		}
	}
	if policy.Depth > 0 {
		v.conn.Queue(selectReached, row, wire.Int(key), wire.Int(w.generation), wire.Int(policy.Depth),
			wire.Int(first), wire.Int(last), wire.Int(8*segmentKeys), wire.Int(8*segmentBytes))
	}
}
