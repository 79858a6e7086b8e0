package postgres

import (
	"cmp"
	"context"
	"fmt"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// A prepared transaction is one server's part of a commit.
type prepared struct{ store, server, generation, token int64 }

const preparedFormat = "pvm %d %d %d %d"

// statement applies a command to the transaction. PostgreSQL takes no parameter
// for its name, which is made of numbers alone.
func (p prepared) statement(command string) wire.Statement {
	return wire.Statement{SQL: fmt.Sprintf("%s '"+preparedFormat+"'", command, p.store, p.server, p.generation, p.token)}
}

var (
	selectPrepared = wire.Statement{Name: "prepared", SQL: `select gid from pg_prepared_xacts where database = current_database()`}
	selectApplied  = wire.Statement{Name: "applied", SQL: `select applied from pvm.server`}
)

// catchUp makes sure that a server other than the home has applied a state. Its
// writer may have died between the decision and telling the server.
func (v *server) catchUp(st *state) error {
	want := st.written[v.number]
	if v.met && v.applied >= want {
		return nil
	}
	if err := v.meet(want); err != nil || v.applied >= want {
		return err
	}
	err := v.settleAll()
	if err == nil && v.store.format == format {
		if _, err = v.survey(false); err == nil && v.applied < want {
			err = v.applyUpTo(want)
		}
	}
	if forbidden(err) {
		return fmt.Errorf("%w: a commit is unfinished, and this role may not settle it", errAgain)
	} else if err != nil {
		return err
	}
	switch doubtful, err := v.survey(true); {
	case err != nil || v.applied >= want:
		return err
	case len(doubtful) > 0:
		return fmt.Errorf("%w: another client is settling a commit", errAgain)
	}
	return fmt.Errorf("%w: it lacks generation %d, as after a restore of this server alone", pstore.ErrDamaged, want)
}

func forbidden(err error) bool {
	return wire.Code(err) == notPermitted || wire.Code(err) == readOnlyState
}

// meet reads what the server has applied. On new connections it makes sure that the
// home lists that, as it is known to up to listed: part of a commit that the home
// has lost would show once its generation was used again.
func (v *server) meet(listed int64) error {
	if !v.met {
		// A new client clears up after the dead, if its role allows.
		if err := v.settleAll(); err != nil && !forbidden(err) {
			return err
		}
	}
	if _, err := v.survey(false); err != nil {
		return err
	}
	if home := v.store.home; !v.met && v.applied > listed {
		var newest *state
		err := home.conn.Run(v.store.selectNewest(), func(r wire.Row) { newest = stateOf(r) })
		if err = cmp.Or(err, v.store.sound(newest)); err != nil {
			return home.named(err)
		}
		if v.applied > newest.written[v.number] {
			return fmt.Errorf("%w: it has generation %d, which the home lacks, as after a restore of the home alone", pstore.ErrDamaged, v.applied)
		}
	}
	v.met = true
	return nil
}

// survey reads what the server has applied, and before that, if asked, what it has prepared.
func (v *server) survey(list bool) (doubtful []prepared, err error) {
	if list {
		v.conn.Queue(selectPrepared, func(r wire.Row) {
			var p prepared
			_, err := fmt.Sscanf(string(r[0]), preparedFormat, &p.store, &p.server, &p.generation, &p.token)
			if err == nil && p.store == v.store.id && p.server == int64(v.number) {
				doubtful = append(doubtful, p)
			}
		})
	}
	err = v.conn.Run(selectApplied, func(r wire.Row) { v.applied = r.Int(0) })
	return doubtful, err
}

// settleAll settles whatever the server has prepared, as far as that can be done now.
func (v *server) settleAll() error {
	doubtful, err := v.survey(true)
	if err != nil || len(doubtful) == 0 {
		return err
	}
	return v.settle(doubtful)
}

// settle commits or rolls back prepared transactions, as the home has decided.
//
// The home lists a commit for as long as any server has yet to apply it. A transaction beyond the
// newest state is undecided, unless this client has the lock: a writer decides only on the
// connection that has had the lock since before it prepared. For that reason the
// state must be read after the transactions were listed.
func (v *server) settle(doubtful []prepared) error {
	s, home := v.store, v.store.home
	var newest *state
	read := func() { home.conn.Queue(s.selectNewest(), func(r wire.Row) { newest = stateOf(r) }) }
	var err error
	if s.session.holding {
		read()
		err = home.conn.Wait()
	} else {
		now, cancel := context.WithCancel(context.Background())
		cancel()
		if err = s.tryLock(now, read); s.session.holding {
			defer s.dropLock()
		}
	}
	if err == nil {
		err = s.sound(newest)
	}
	if err != nil {
		return home.named(err)
	}
	for _, p := range doubtful {
		command, listed := "rollback prepared", p.token == newest.tokens[v.number]
		err := home.conn.Run(wire.Statement{SQL: `select from pvm.commits where generation = $1 and token = $2`},
			func(wire.Row) { listed = true }, wire.Int(p.generation), wire.Int(p.token))
		if err != nil {
			return home.named(err)
		} else if listed {
			command = "commit prepared"
		} else if p.generation > newest.generation && !s.session.holding {
			continue
		}
		// Another client may be doing the same.
		if err := v.conn.Run(p.statement(command), nil); err != nil && wire.Code(err) != noSuchObject && wire.Code(err) != objectBusy {
			return err
		}
	}
	return nil
}
