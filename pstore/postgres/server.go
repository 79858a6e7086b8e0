package postgres

import (
	"cmp"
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
	mark    int64      // of that connection, or of the last
	applied int64      // the last generation that the server is known to have applied
	met     bool       // it has been compared with the home, since either was connected to
	// firstRefused and lastRefused bound the present spell in which it has given no connection.
	firstRefused, lastRefused time.Time
}

// The SQLSTATEs, and classes of them, that are told apart.
const (
	protocolViolation = "08P01"
	badValue          = "22"
	refusedRole       = "28"
	badStatement      = "42"
	noSuchDatabase    = "3D000"
	noSuchTable       = "42P01"
	noSuchObject      = "42704"
	notPermitted      = "42501"
	lockNotGiven      = "55P03"
	objectBusy        = "55000"
	duplicateKey      = "23505"
	diskFull          = "53100"
	readOnlyState     = "25006"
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

// An unreachable server has not given a connection.
type unreachable struct {
	cause error
	spell time.Duration // for which it has given none
}

// refusal notes a failure to connect. The spell goes on from the last, unless that was long ago.
func (v *server) refusal(cause error) unreachable {
	if time.Since(v.lastRefused) > v.store.options.Patience {
		v.firstRefused = time.Now()
	}
	v.lastRefused = time.Now()
	return unreachable{cause, time.Since(v.firstRefused)}
}

// Unwrap gives errAgain, unless the server has refused the role or has no such database.
func (u unreachable) Unwrap() error {
	if ended, ok := errors.AsType[wire.Ended](u.cause); ok {
		return ended
	} else if code := wire.Code(u.cause); strings.HasPrefix(code, refusedRole) || code == noSuchDatabase || code == notPermitted {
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

func (s *Store) limits() wire.Limits {
	return wire.Limits{Patience: s.options.Patience, Context: s.options.Context}
}

const longestPause = 200 * time.Millisecond

// persist calls try until it has not failed in a way that may pass, for as long
// as the store has patience and neither ctx nor its own has ended. It tries twice at least, since a
// connection may have been lost long ago. A server that has already used up that patience is not waited for again.
func (s *Store) persist(ctx context.Context, try func() error) error {
	var deadline time.Time
	for pause := 100 * time.Microsecond; ; pause = min(2*pause, longestPause) {
		err := try()
		if _, ended := errors.AsType[wire.Ended](err); ended || !errors.Is(err, wire.ErrLost) && !errors.Is(err, errAgain) && wire.Code(err) != lockNotGiven {
			return err
		}
		if deadline.IsZero() {
			deadline = time.Now().Add(s.options.Patience)
		} else if ended := cmp.Or(ctx.Err(), s.options.Context().Err()); ended != nil {
			return fmt.Errorf("%w (%w)", err, ended)
		} else if away, _ := errors.AsType[unreachable](err); time.Now().After(deadline) || away.spell > s.options.Patience {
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

// insist is do for finding out about a commit, without which the client can do no more. One that
// waits for news is a server or a worker, and so waits for the home until its context ends.
func (s *Store) insist(work func() error) error {
	for {
		err := s.home.do(work)
		if s.news == nil || !errors.Is(err, errAgain) || s.options.Context().Err() != nil {
			return err
		}
		time.Sleep(longestPause)
	}
}

// run is do for one statement.
func (v *server) run(s wire.Statement, row func(wire.Row), args ...wire.Arg) error {
	return v.do(func() error { return v.conn.Run(s, row, args...) })
}
