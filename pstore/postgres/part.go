package postgres

import (
	"fmt"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// A part is one server's share of a commit. It streams its versions in batches,
// without waiting for the server.
type part struct {
	*server
	commit          *commit
	begun, prepared bool
	hasVersions     bool
	moving          bool // the rest of its versions yield to those that it has had

	// The batch: each version has the refs up to its end, and data of its length.
	keys, refs    []pstore.Key
	ends, lengths []int
	data          []byte
}

// rowBytes is about what a row and its index entries take beyond the object.
const rowBytes = 100

func sizeOf(obj *pstore.Object) int64 { return int64(len(obj.Data) + 8*len(obj.Refs)) }

const insertSQL = `
	insert into pvm.versions
	select key, $1, case when data is not null then $2[first::int + 1 : last::int] end, data from unnest($3, $4, $5, $6) v(key, first, last, data)`

var (
	insertVersions = wire.Statement{Name: "insert", SQL: insertSQL}
	insertMoved    = wire.Statement{Name: "move", SQL: insertSQL + ` on conflict do nothing`}
	// This fails at once if another transaction, perhaps one left prepared, is writing here.
	applyGeneration = wire.Statement{Name: "apply", SQL: `
		update pvm.server set applied = $1 where number = (select number from pvm.server for update nowait)`}
)

func (p *part) transaction() prepared {
	return prepared{p.store.id, int64(p.number), p.commit.next.generation, p.commit.next.token}
}

// ready makes sure that the server can be used. It does not connect again once
// the part has begun, and never to the home, whose connection has the lock.
func (p *part) ready() error {
	if p.number == 0 || p.begun {
		return nil
	}
	if err := p.connect(); err != nil {
		return err
	}
	return p.named(p.catchUp(p.store.snapshot.state))
}

func (p *part) written() bool { return p.hasVersions }

// put writes a version of an object on a server.
func (c *commit) put(server int, obj *pstore.Object) error {
	c.next.bytes += rowBytes + sizeOf(obj)
	return c.parts[server].add(obj, len(obj.Data))
}

// remove writes the version that says that a server no longer has a key.
func (c *commit) remove(server int, key pstore.Key) error {
	return c.parts[server].add(&pstore.Object{Key: key}, -1)
}

func (p *part) add(obj *pstore.Object, length int) error {
	const batchBytes = 256 << 10
	if err := p.ready(); err != nil {
		return err
	}
	next := p.commit.next
	next.written[p.number], next.tokens[p.number], p.hasVersions = next.generation, next.token, true
	p.keys, p.refs, p.data = append(p.keys, obj.Key), append(p.refs, obj.Refs...), append(p.data, obj.Data...)
	p.ends, p.lengths = append(p.ends, len(p.refs)), append(p.lengths, length)
	if 40*len(p.keys)+12*len(p.refs)+len(p.data) > batchBytes && !p.commit.offered {
		p.flush()
	}
	return nil
}

// flush sends the batch, inside a transaction that it begins if need be.
func (p *part) flush() {
	if !p.begun && len(p.keys) > 0 {
		p.conn.Queue(beginTransaction, nil)
		if p.begun = true; p.number > 0 {
			p.conn.Queue(applyGeneration, nil, wire.Int(p.commit.next.generation))
		}
	}
	p.queueBatch()
}

func (p *part) queueBatch() {
	if len(p.keys) == 0 {
		return
	}
	statement := insertVersions
	if p.moving {
		statement = insertMoved
	}
	p.conn.Queue(statement, nil, append([]wire.Arg{wire.Int(p.commit.next.generation)}, p.takeBatch()...)...)
}

// takeBatch empties the batch into five arguments: all the refs, and for each version its key,
// where its refs start and end, and its data.
func (p *part) takeBatch() []wire.Arg {
	starts := append([]int{0}, p.ends...)[:len(p.ends)]
	args := []wire.Arg{wire.Ints(p.refs), wire.Ints(p.keys), wire.Ints(starts), wire.Ints(p.ends), wire.Pieces(p.data, p.lengths)}
	p.keys, p.refs, p.ends, p.lengths, p.data = p.keys[:0], p.refs[:0], p.ends[:0], p.lengths[:0], p.data[:0]
	return args
}

// read is the reader of the snapshot from inside a commit.
func (c *commit) read(v *server, queue func()) error {
	p := c.parts[v.number]
	if err := p.ready(); err != nil {
		return err
	}
	queue()
	return p.explain(v.conn.Wait())
}

// explain returns the error, if any, of a part. If a transaction was in its way,
// it settles that for the next attempt.
func (p *part) explain(err error) error {
	if wire.Code(err) == lockNotGiven && p.number > 0 {
		p.abandon()
		if failed := p.settleAll(); failed != nil {
			err = fmt.Errorf("cannot settle a commit that is in doubt: %w", failed)
		}
	} else if home := p.store.home; wire.Code(err) == duplicateKey {
		// Another client has made this generation, if the lock was lost unnoticed.
		if lost := home.conn.Run(ping, nil); lost != nil {
			return home.named(lost)
		}
	}
	return p.named(err)
}

// abandon rolls back a part that has not been prepared.
func (p *part) abandon() {
	_ = p.conn.Wait() // for whatever is queued
	if p.conn.Alive() && p.conn.InTransaction() && p.conn.Run(wire.Statement{SQL: `rollback`}, nil) != nil {
		p.conn.Close()
	}
}
