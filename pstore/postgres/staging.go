package postgres

import (
	"cmp"
	"slices"

	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// An offer has no generation until the home takes it. So first it stages its versions on the other
// servers, durably, under its token. Once the home has listed it, whoever next needs such a server
// applies it there, which is usually the writer itself. No lock is held meanwhile.
//
// Invariant: an offer is decided on the connection whose mark its staged rows have. So rows with
// a mark that is free, and a token that the home does not list, are garbage.

var (
	insertStaged = wire.Statement{Name: "stage", SQL: `
		insert into pvm.staged select $1, key, $2, $3[first::int + 1 : last::int], data from unnest($4, $5, $6, $7) v(key, first, last, data)`}
	deleteStaged = wire.Statement{Name: "unstage", SQL: `delete from pvm.staged where token = $1`}
	// What is applied need not be synced, since it could be applied again.
	beginApplying = wire.Statement{Name: "applying", SQL: `select set_config('synchronous_commit', 'off', true) from pvm.server for update`}
	// This applies the token $1 as generation $2, if the last was $3.
	applyStaged = wire.Statement{Name: "settle", SQL: `
		with moved as (delete from pvm.staged where token = $1 and (select applied = $3 from pvm.server) returning key, refs, data),
			put as (insert into pvm.versions select key, $2, refs, data from moved)
		update pvm.server set applied = $2 where exists (select from moved)`}
	selectWriters = wire.Statement{SQL: `
		select generation, token, deleted, policies, bytes, kept, written, tokens from pvm.commits
		where generation > $1 and generation <= $2 and written[$3::int + 1] = generation order by generation`}
)

// elsewhere does a step on each server but the home that the offer writes to, all at once.
func (o *offer) elsewhere(queue func(*part)) (err error) {
	parts := slices.DeleteFunc(slices.Clone(o.parts[1:]), func(p *part) bool { return !p.written() || !p.conn.Alive() })
	for _, p := range parts {
		queue(p)
		p.conn.Send()
	}
	for _, p := range parts {
		err = cmp.Or(err, p.named(p.conn.Wait()))
	}
	return err
}

func (o *offer) stage(mark int64) error {
	if slices.ContainsFunc(o.parts[1:], func(p *part) bool { return p.written() && !p.conn.Alive() }) {
		return errAgain
	}
	return o.elsewhere(func(p *part) {
		p.conn.Queue(insertStaged, nil, append([]wire.Arg{wire.Int(o.next.token), wire.Int(mark)}, p.takeBatch()...)...)
	})
}

// unstage is for an offer that is known not to stand. What it misses, a collection clears away.
func (o *offer) unstage() {
	_ = o.elsewhere(func(p *part) { p.conn.Queue(deleteStaged, nil, wire.Int(o.next.token)) })
}

// apply applies an offer that stands, after any that it has passed. What it misses is left to catchUp.
func (o *offer) apply() {
	_ = o.elsewhere(func(p *part) {
		var writers []*state
		for _, l := range o.since {
			if l.written[p.number] == l.generation {
				writers = append(writers, l.state)
			}
		}
		p.queueApplying(o.store.snapshot.written[p.number], writers)
	})
}

// queueApplying queues the applying of those of some commits that follow a generation, and are still to do.
func (v *server) queueApplying(last int64, writers []*state) {
	v.conn.Queue(beginApplying, nil)
	for _, st := range writers {
		v.conn.Queue(applyStaged, nil, wire.Int(st.token), wire.Int(st.generation), wire.Int(last))
		last = st.generation
	}
	// If this fails, so has the connection or the lock before it, and catchUp asks again.
	v.conn.Queue(selectApplied, func(r wire.Row) { v.applied = r.Int(0) })
}

// applyUpTo applies what is staged for the commits up to a generation.
func (v *server) applyUpTo(want int64) error {
	home := v.store.home
	var writers []*state
	err := home.conn.Run(selectWriters, func(r wire.Row) { writers = append(writers, stateOf(r)) }, wire.Int(v.applied), wire.Int(want), wire.Int(v.number))
	if err != nil {
		return home.named(err)
	}
	v.queueApplying(v.applied, writers)
	return v.conn.Wait()
}

// clearStaged deletes what dead writers have staged for commits that were never made.
func (v *server) clearStaged() error {
	home, marks := v.store.home, map[int64]int64{}
	err := v.conn.Run(wire.Statement{SQL: `select token, mark from pvm.staged`}, func(r wire.Row) { marks[r.Int(0)] = r.Int(1) })
	for token, mark := range marks {
		ended, listed := false, true
		if err == nil {
			ended, err = hasEnded(home.conn, mark)
		}
		if err == nil && ended {
			err = home.conn.Run(wire.Statement{SQL: `select exists (select from pvm.commits where token = $1)`}, func(r wire.Row) { listed = r.Bool(0) }, wire.Int(token))
		}
		if err == nil && !listed {
			err = v.conn.Run(deleteStaged, nil, wire.Int(token))
		}
	}
	return err
}
