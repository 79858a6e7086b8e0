package postgres

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// Each connection holds a mark: an advisory lock with a random number. While that is held, the
// server may still act on what was sent. Once it is free, nothing more will come of the connection.
// So the fate of a lost commit rests on locks and rows alone, whatever a role may see of processes.

// settings make a session independent of the server's defaults. Every statement
// has one good plan, by way of an index, which a table that is still small or
// was never analysed must not hide. The keepalives free a dead host's locks, or
// tcp_user_timeout does if a reply to it is outstanding. An idle client keeps its own.
//
// They give no row, and set nothing, unless $1 is 0 or the server's own number for the session.
var settings = wire.Statement{SQL: `
	select pg_try_advisory_lock($2), pg_is_in_recovery(), current_setting('max_prepared_transactions') <> '0',
		(select count(set_config(name, value, false)) from (values
			('default_transaction_isolation', 'read committed'),
			('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on')),
			('lock_timeout', '500ms'), ('statement_timeout', '0'), ('client_min_messages', 'error'),
			('tcp_keepalives_idle', '10'), ('tcp_keepalives_interval', '5'), ('tcp_keepalives_count', '4'), ('tcp_user_timeout', '30s'),
			('idle_session_timeout', '0'), ('idle_in_transaction_session_timeout', '0'), ('transaction_timeout', '0'),
			('plan_cache_mode', 'force_generic_plan'), ('jit', 'off'), ('max_parallel_workers_per_gather', '0'),
			('enable_seqscan', 'off'), ('enable_bitmapscan', 'off'), ('enable_sort', 'off'), ('enable_hashagg', 'off')
		) s(name, value) where current_setting(name, true) is not null and $1 in (0, pg_backend_pid()))
	where $1 in (0, pg_backend_pid())`}

// dial makes a new connection, and sees to it that the last has ended: the
// server may not know that it was lost, and still hold its locks.
func (v *server) dial() error {
	conn, err := wire.Connect(v.config, &v.store.traffic, v.store.limits())
	if err != nil {
		return v.refusal(err)
	}
	mark := markLocks + rand.Int64N(1<<58)
	if err = v.begin(conn, mark); err == nil && v.mark != 0 {
		err = v.endLost(conn)
	}
	if err != nil {
		conn.Close()
		return err
	}
	v.conn, v.mark, v.met, v.lastRefused = conn, mark, false, time.Time{}
	return nil
}

func (v *server) begin(conn *wire.Conn, mark int64) error {
	var direct, marked, standby, canPrepare bool
	read := func(r wire.Row) { direct, marked, standby, canPrepare = true, r.Bool(0), r.Bool(1), r.Bool(2) }
	// A pool gives its clients numbers of its own.
	err := conn.Run(settings, read, wire.Int(conn.PID()), wire.Int(mark))
	if err == nil && !direct {
		if err = v.requireWholeSession(conn); err == nil {
			err = conn.Run(settings, read, wire.Int(0), wire.Int(mark))
		}
	}
	switch {
	case err != nil:
		return err
	case !marked:
		return errAgain
	case standby:
		return v.refusal(errors.New("the server is a standby; name the primary"))
	case v.number > 0 && !canPrepare:
		return errors.New("the server cannot take part in a commit; set its max_prepared_transactions to 10 or more, and restart it")
	}
	return nil
}

var errPooled = errors.New("it is reached through a pool that does not keep a session for each client, as PgBouncer does not in " +
	"transaction or statement mode; pvm's locks need one, so use pool_mode = session, or connect to the server itself")

// requireWholeSession refuses a pool that lends a client's session to others between its transactions.
// A second client keeps a transaction open. Such a pool gives it the first one's session, or else
// cannot give the first the same one each time.
func (v *server) requireWholeSession(conn *wire.Conn) error {
	const rounds, longest = 3, 400 * time.Millisecond
	sessions := map[int64]*wire.Conn{}
	var first int64
	look := func(c *wire.Conn) error {
		var pid int64
		var locks bool
		err := c.Run(wire.Statement{SQL: `select pg_backend_pid()::bigint, exists (select from ` + advisorySQL + ` where pid = pg_backend_pid())`},
			func(r wire.Row) { pid, locks = r.Int(0), r.Bool(1) })
		if first == 0 {
			first = pid
		}
		if err == nil && (locks || (c == conn) != (pid == first)) {
			return errPooled
		}
		sessions[pid] = c
		return err
	}
	if err := look(conn); err != nil {
		return err
	}
	// A pool that has no other session to give keeps the second client waiting, which shows as much.
	ctx, cancel := context.WithTimeout(context.Background(), longest)
	defer cancel()
	other, err := wire.Connect(v.config, &v.store.traffic, wire.Limits{Context: func() context.Context { return ctx }})
	if err != nil {
		return look(conn)
	}
	defer other.Close()
	for range rounds {
		other.Queue(beginTransaction.Unnamed(), nil)
		if err := look(other); err == errPooled || wire.Code(err) == protocolViolation {
			return errPooled
		} else if err != nil {
			break
		} else if len(sessions) > 2 {
			return errPooled
		}
		if err := look(conn); err != nil {
			return err
		}
		other.Queue(commitTransaction.Unnamed(), nil)
		_ = other.Wait() // the next look will tell
	}
	return look(conn)
}

// endLost returns errAgain until the last connection's mark is free. It ends a session only
// if that holds the mark, and still has this process's name. Only the role that logged in may do so.
func (v *server) endLost(conn *wire.Conn) error {
	if ended, err := hasEnded(conn, v.mark); ended || err != nil {
		return err
	}
	conn.Queue(wire.Statement{SQL: `select set_config('role', 'none', true)`}, nil)
	err := conn.Run(wire.Statement{SQL: `
		select pg_terminate_backend(pid) from (select pid from ` + advisorySQL + ` join pg_stat_activity using (pid)
			where id = $1 and mode = 'ExclusiveLock' and application_name = current_setting('application_name') offset 0) ours`}, nil, wire.Int(v.mark))
	if err != nil && wire.Code(err) != notPermitted {
		return err
	}
	return fmt.Errorf("%w: the server has yet to end the connection that was lost", errAgain)
}

func hasEnded(conn *wire.Conn, mark int64) (ended bool, err error) {
	err = conn.Run(wire.Statement{SQL: `select pg_try_advisory_xact_lock_shared($1)`}, func(r wire.Row) { ended = r.Bool(0) }, wire.Int(mark))
	return ended, err
}
