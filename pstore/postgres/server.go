package postgres

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// A server is one database of a store, and this client's connection to it.
type server struct {
	store  *Store
	number int    // from 0, which is the home
	name   string // for messages; it has no password
	config *pgconn.Config

	conn    *wire.Conn // nil until it is first needed
	backend backend    // of that connection
	applied int64      // the last generation that the server is known to have applied
	met     bool       // it has been compared with the home, since either was connected to
}

// A backend names the server's process for a connection.
type backend struct{ pid, started int64 }

// The SQLSTATEs, and classes of them, that are told apart.
const (
	badValue       = "22"
	refusedRole    = "28"
	badStatement   = "42"
	noSuchDatabase = "3D000"
	noSuchTable    = "42P01"
	noSuchObject   = "42704"
	notPermitted   = "42501"
	lockNotGiven   = "55P03"
	objectBusy     = "55000"
	duplicateKey   = "23505"
	diskFull       = "53100"
	readOnlyState  = "25006"
)

func newServer(s *Store, number int, url string) (*server, error) {
	config, err := parse(url)
	if err != nil {
		return nil, fmt.Errorf("the URL of server %d %w", number+1, err)
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = 10 * time.Second
	}
	config.DialFunc = wire.Impatient(config.DialFunc, s.options.Patience)
	host, _ := os.Hostname()
	config.RuntimeParams["application_name"] = fmt.Sprintf("%s%d on %s", clientPrefix, os.Getpid(), host)
	return &server{store: s, number: number, name: nameOf(config), config: config}, nil
}

// clientPrefix starts the name by which a client shows in pg_stat_activity.
const clientPrefix = "pvm process "

// named says which server an error is about, and what kind it is.
func (v *server) named(err error) error {
	if _, done := errors.AsType[serverError](err); err == nil || done {
		return err
	}
	switch wire.Code(err) {
	case diskFull:
		err = fmt.Errorf("%w: %w", pstore.ErrFull, err)
	case readOnlyState:
		err = fmt.Errorf("%w: %w", pstore.ErrReadOnly, err)
	}
	return serverError{fmt.Errorf("%s: %w", v.name, err)}
}

type serverError struct{ error }

func (e serverError) Unwrap() error { return e.error }

// settings make a session independent of the server's defaults. Every statement
// has one good plan, by way of an index, which a table that is still small or
// was never analysed must not hide. The keepalives free a dead host's locks, or
// tcp_user_timeout does if a reply to it is outstanding. An idle client keeps its own.
var settings = wire.Statement{SQL: `
	select pg_backend_pid()::bigint, ` + startedSQL + `, pg_is_in_recovery(),
		current_setting('max_prepared_transactions') <> '0',
		(select count(set_config(name, value, false)) from (values
			('default_transaction_isolation', 'read committed'),
			('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on')),
			('lock_timeout', '500ms'), ('statement_timeout', '0'), ('client_min_messages', 'error'),
			('tcp_keepalives_idle', '10'), ('tcp_keepalives_interval', '5'), ('tcp_keepalives_count', '4'), ('tcp_user_timeout', '30s'),
			('idle_session_timeout', '0'), ('idle_in_transaction_session_timeout', '0'), ('transaction_timeout', '0'),
			('plan_cache_mode', 'force_generic_plan'), ('jit', 'off'), ('max_parallel_workers_per_gather', '0'),
			('enable_seqscan', 'off'), ('enable_bitmapscan', 'off'), ('enable_sort', 'off'), ('enable_hashagg', 'off')
		) s(name, value) where current_setting(name, true) is not null)
	from pg_stat_get_activity(pg_backend_pid())`}

const startedSQL = `(extract(epoch from backend_start) * 1000000)::bigint`

// dial makes a new connection, and sees to it that the last has ended: the
// server may not know that it was lost, and still hold its locks.
func (v *server) dial() error {
	conn, err := wire.Connect(v.config, &v.store.traffic)
	if err != nil {
		return unreachable{err}
	}
	var now backend
	var standby, canPrepare bool
	err = conn.Run(settings, func(r wire.Row) {
		now, standby, canPrepare = backend{r.Int(0), r.Int(1)}, r.Bool(2), r.Bool(3)
	})
	switch {
	case err != nil:
	case standby:
		err = unreachable{errors.New("the server is a standby; name the primary")}
	case v.number > 0 && !canPrepare:
		err = errors.New("the server cannot take part in a commit; set its max_prepared_transactions to 10 or more, and restart it")
	case v.backend != backend{}:
		err = terminate(conn, v.backend)
	}
	if err != nil {
		conn.Close()
		return err
	}
	v.conn, v.backend, v.met = conn, now, false
	return nil
}

func terminate(conn *wire.Conn, old backend) error {
	lingers := false
	err := conn.Run(wire.Statement{SQL: `select pg_terminate_backend(pid) from pg_stat_activity where pid = $1 and ` + startedSQL + ` = $2`},
		func(wire.Row) { lingers = true }, wire.Int(old.pid), wire.Int(old.started))
	if err == nil && lingers {
		return fmt.Errorf("%w: the server has yet to end the connection that was lost", errAgain)
	}
	return err
}

// An unreachable server has not given a connection.
type unreachable struct{ cause error }

// Unwrap gives errAgain, unless the server has refused the role or has no such database.
func (u unreachable) Unwrap() error {
	if code := wire.Code(u.cause); strings.HasPrefix(code, refusedRole) || code == noSuchDatabase || code == notPermitted {
		return nil
	}
	return errAgain
}

// Error leaves out pgx's line for each address and each kind of encryption.
func (u unreachable) Error() string {
	text := u.cause.Error()
	if refusal, ok := errors.AsType[*pgconn.PgError](u.cause); ok {
		text = refusal.Message
	} else if network, ok := errors.AsType[*net.OpError](u.cause); ok {
		text = network.Err.Error()
	}
	return "cannot connect: " + strings.TrimPrefix(strings.Join(strings.Fields(text), " "), "connect: ")
}

// errAgain is matched by an error that may pass by itself.
var errAgain = errors.New("try again")

// connect makes sure that there is a connection.
func (v *server) connect() error {
	if v.store.broken != nil || v.conn.Alive() {
		return v.store.broken
	}
	err := v.dial()
	if err == nil {
		err = v.requireIdentity()
	}
	if err == nil && v.number == 0 {
		err = v.store.restoreSession()
	}
	if err != nil {
		v.conn.Close()
	}
	return v.named(err)
}

// persist calls try until it has not failed in a way that may pass, for as long
// as the store has patience and ctx has not ended. It tries twice at least, since a
// connection may have been lost long ago.
func (s *Store) persist(ctx context.Context, try func() error) error {
	var deadline time.Time
	for pause := 100 * time.Microsecond; ; pause = min(2*pause, 200*time.Millisecond) {
		err := try()
		if !errors.Is(err, wire.ErrLost) && !errors.Is(err, errAgain) && wire.Code(err) != lockNotGiven {
			return err
		}
		if deadline.IsZero() {
			deadline = time.Now().Add(s.options.Patience)
		} else if ctx.Err() != nil {
			return fmt.Errorf("%w (%w)", err, ctx.Err())
		} else if time.Now().After(deadline) {
			return fmt.Errorf("%w (tried for %v)", err, s.options.Patience)
		}
		time.Sleep(pause)
	}
}

// do does work that can safely be repeated, connecting again if need be.
func (v *server) do(work func() error) error { return v.doUntil(context.Background(), work) }

// doUntil is do, but gives up on the server once ctx has ended.
func (v *server) doUntil(ctx context.Context, work func() error) error {
	return v.store.persist(ctx, func() error {
		if err := v.connect(); err != nil {
			return err
		}
		return v.named(work())
	})
}

// run is do for one statement.
func (v *server) run(s wire.Statement, row func(wire.Row), args ...wire.Arg) error {
	return v.do(func() error { return v.conn.Run(s, row, args...) })
}
