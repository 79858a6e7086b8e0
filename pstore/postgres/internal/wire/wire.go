// Package wire sends statements to PostgreSQL in pipelines, so that any number
// of them cost one round trip. Values travel as bound parameters, in binary.
package wire

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// A Statement with a Name is prepared once on each connection.
type Statement struct {
	Name, SQL string
	// Slow says that it may take as long as the store is large, with nothing to show meanwhile.
	Slow bool
}

// Unnamed returns the statement in a form that leaves nothing on the server.
func (s Statement) Unnamed() Statement { return Statement{SQL: s.SQL, Slow: s.Slow} }

// Traffic counts what connections have done. Bytes are those of values.
type Traffic struct{ RoundTrips, BytesRead, BytesWritten int64 }

// A Conn is a connection, and the statements queued on it.
type Conn struct {
	pg       *pgconn.PgConn
	traffic  *Traffic
	prepared map[string]bool
	pipeline *pgconn.Pipeline // nil while nothing is queued
	awaited  []reply
	unsent   int  // bytes
	slow     bool // something that is queued is
	watchdog watchdog
}

// A reply is awaited for preparing a statement, or else for running one.
type reply struct {
	prepares string
	row      func(Row)
}

// ErrLost is matched by the error of a connection that can no longer be used.
var ErrLost = errors.New("the connection was lost")

// Connect makes a connection.
func Connect(config *pgconn.Config, traffic *Traffic, limits Limits) (*Conn, error) {
	c, dial := &Conn{traffic: traffic, prepared: map[string]bool{}, watchdog: watchdog{Limits: limits}}, config.DialFunc
	config = config.Copy()
	config.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		raw, err := dial(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return metered{raw, &c.watchdog.moves}, nil
	}
	outer := limits.Context()
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	defer context.AfterFunc(outer, func() { time.AfterFunc(Grace, cancel) })()
	var err error
	if c.pg, err = pgconn.ConnectConfig(ctx, config); err != nil && ctx.Err() != nil {
		return nil, Ended{context.Cause(outer)}
	} else if err != nil {
		return nil, err
	}
	c.watchdog.raw = c.pg.Conn()
	if secured, ok := c.watchdog.raw.(*tls.Conn); ok {
		c.watchdog.raw = secured.NetConn() // whose closing waits for nothing
	}
	return c, nil
}

// PID returns the number of the session, as the other end has given it.
func (c *Conn) PID() uint32 { return c.pg.PID() }

// Alive reports whether c, which may be nil, is not known to be lost.
func (c *Conn) Alive() bool { return c != nil && !c.pg.IsClosed() }

// InTransaction reports whether a transaction block was open after the last Wait.
func (c *Conn) InTransaction() bool { return c.pg.TxStatus() != 'I' }

var binaryFormat = []int16{1}

// Queue adds a statement to the pipeline. Wait will call row, which may be nil,
// with each row of its result. Outside a transaction block, the statements of one
// pipeline are one transaction.
func (c *Conn) Queue(s Statement, row func(Row), args ...Arg) {
	const sendEvery = 256 << 10
	if c.pipeline == nil {
		c.pipeline = c.pg.StartPipeline(context.Background())
	}
	values, types := make([][]byte, len(args)), make([]uint32, len(args))
	for i, arg := range args {
		values[i], types[i] = arg.value, arg.oid
		c.unsent += len(arg.value)
		c.traffic.BytesWritten += int64(len(arg.value))
	}
	if s.Name == "" {
		c.pipeline.SendQueryParams(s.SQL, values, types, binaryFormat, binaryFormat)
	} else {
		if !c.prepared[s.Name] {
			c.pipeline.SendPrepare(s.Name, s.SQL, types)
			c.prepared[s.Name], c.awaited = true, append(c.awaited, reply{prepares: s.Name})
		}
		c.pipeline.SendQueryPrepared(s.Name, values, binaryFormat, binaryFormat)
	}
	c.awaited, c.slow = append(c.awaited, reply{row: row}), c.slow || s.Slow
	if c.unsent > sendEvery {
		c.unsent = 0
		c.watchdog.begin(c.slow)
		_ = c.pipeline.Flush() // the pipeline keeps the error for Wait
		_ = c.watchdog.end()   // and so does this
	}
}

// Send ends the pipeline without waiting, so that several servers can work at
// once. Wait must come next.
func (c *Conn) Send() {
	if c.pipeline != nil && c.unsent >= 0 {
		c.unsent = -1
		c.watchdog.begin(c.slow)
		_ = c.pipeline.Sync() // likewise
		_ = c.watchdog.end()
	}
}

// Wait reads the results of the pipeline. The server skips the statements that
// follow one that fails.
func (c *Conn) Wait() (err error) {
	if c.pipeline == nil {
		return nil
	}
	c.Send()
	c.traffic.RoundTrips++
	c.watchdog.begin(c.slow)
	for _, r := range c.awaited {
		if err == nil {
			err = c.receive(r)
		}
		if err != nil {
			delete(c.prepared, r.prepares)
		}
	}
	if closing := c.pipeline.Close(); err == nil {
		err = closing
	}
	clear(c.awaited)
	c.pipeline, c.awaited, c.unsent, c.slow = nil, c.awaited[:0], 0, false
	if cause := c.watchdog.end(); cause != nil && err != nil {
		c.Close()
		return lost{cause}
	}
	if err != nil && (Code(err) == "" || !c.Alive()) {
		c.Close()
		return lost{err}
	}
	return err
}

func (c *Conn) receive(r reply) error {
	result, err := c.pipeline.GetResults()
	rows, ok := result.(*pgconn.ResultReader)
	if err != nil || !ok {
		return err
	}
	for rows.NextRow() {
		for _, value := range rows.Values() {
			c.traffic.BytesRead += int64(len(value))
		}
		if r.row != nil {
			r.row(rows.Values())
		}
	}
	_, err = rows.Close()
	return err
}

// Run is Queue and Wait.
func (c *Conn) Run(s Statement, row func(Row), args ...Arg) error {
	c.Queue(s, row, args...)
	return c.Wait()
}

// Close closes c, which may be nil.
func (c *Conn) Close() {
	if c.Alive() {
		ctx, cancel := context.WithTimeout(context.Background(), time.Second)
		defer cancel()
		_ = c.pg.Close(ctx) // the server undoes whatever is left
	}
}

type lost struct{ cause error }

func (l lost) Error() string { return ErrLost.Error() + ": " + l.cause.Error() }

// Unwrap leaves out the cause, unless that is the end of the context: no code of the server's should show.
func (l lost) Unwrap() []error {
	if ended, ok := errors.AsType[Ended](l.cause); ok {
		return []error{ErrLost, ended}
	}
	return []error{ErrLost}
}

// Code returns the SQLSTATE of an error from the server, or "".
func Code(err error) string {
	if pg, ok := errors.AsType[*pgconn.PgError](err); ok {
		return pg.Code
	}
	return ""
}
