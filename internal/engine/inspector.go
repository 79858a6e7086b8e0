package engine

import (
	"errors"
	"iter"
	"strconv"
	"strings"

	"github.com/pvm/pvm/checkpoint"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// An Inspector reads a store's objects without running anything. It names them
// by key, so that it is free to collect and reads any store in bounded memory.
type Inspector struct{ *Engine }

// Inspect calls use with an inspector of the store, which it leaves open. It
// returns what the inspector's methods throw.
func Inspect(store pstore.Whole, use func(*Inspector) error) (err error) {
	e, err := New(Config{Opened: keptOpen{store}})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, e.Close()) }()
	defer fault.Catch(&err)
	e.Library.Inspecting = true
	return use(&Inspector{e})
}

// keptOpen is a store that somebody else will close.
type keptOpen struct{ pstore.Store }

func (keptOpen) Close() error { return nil }

// A Database is a line of a store's listing.
type Database struct {
	Name      string `json:"name"`
	Protected bool   `json:"protected"`
	Entries   *int64 `json:"entries,omitempty"` // nil if it is protected
}

// Databases lists the databases, in order of name.
func (in *Inspector) Databases() []Database {
	list := []Database{}
	for _, db := range in.Transaction.List() {
		line := Database{Name: db.Name, Protected: db.Protected}
		if !db.Protected {
			root := in.Transaction.Root(in.Transaction.Open(db.Name, "", checkpoint.Read))
			line.Entries = new(int64(in.Library.Tables.Cardinality(root)))
		}
		list = append(list, line)
	}
	return list
}

// Open returns the key of a database's root table, asking for the password if
// it has one.
func (in *Inspector) Open(name string, ask func(database string) (string, error)) (root pstore.Key, err error) {
	defer fault.Catch(&err)
	password := ""
	for _, db := range in.Transaction.List() {
		if db.Name == name && db.Protected {
			if password, err = ask(name); err != nil {
				return 0, err
			}
		}
	}
	return in.Transaction.Open(name, password, checkpoint.Read), nil
}

// An Entry is one entry of a table. It has either a Text key or an Int key.
type Entry struct {
	Text   *string    `json:"key,omitempty"`
	Int    *int64     `json:"int_key,omitempty"`
	Class  string     `json:"class"`
	Object pstore.Key `json:"object"`
}

// Literal returns the entry's key as a program would write it.
func (e Entry) Literal() string {
	if e.Text != nil {
		return show.Quote(*e.Text)
	}
	return strconv.FormatInt(*e.Int, 10)
}

// Entries yields the entries of a table: string keys in order, then int keys.
func (in *Inspector) Entries(key pstore.Key) iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		tables, load := in.Library.Tables, func() object.Word { return in.Transaction.Root(key) }
		for _, side := range [...]table.Side{table.Strings, table.Ints} {
			for c := range tables.All(load, side, in.Relieve) {
				value := tables.Value(c)
				entry := Entry{Class: in.Heap.Spaces.Shapes.Of(value).String(), Object: *value.Key()}
				if side == table.Strings {
					entry.Text = new(strings.Clone(object.Text(c.Key)))
				} else {
					entry.Int = new(int64(c.Key))
				}
				if !yield(entry) {
					return
				}
			}
		}
	}
}

// Relieve empties the heap if it has grown large, and reports whether it did,
// which leaves every address stale.
func (in *Inspector) Relieve() bool {
	const enough = 32 << 20
	if in.Heap.Spaces.OldSize() < enough {
		return false
	}
	in.Collector.Promote()
	in.Collector.Spill()
	in.Collector.Compact()
	return true
}
