// Package rig is for tests of the parts of a transaction. It joins them to a heap of
// nodes and a store, with no machine and no language.
package rig

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/pvm/pvm/checkpoint/internal/batch"
	"github.com/pvm/pvm/checkpoint/internal/client"
	"github.com/pvm/pvm/checkpoint/internal/directory"
	"github.com/pvm/pvm/checkpoint/internal/ledger"
	"github.com/pvm/pvm/checkpoint/internal/spill"
	"github.com/pvm/pvm/gc"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/memory/arena"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// Connect returns a client of the store at a path, which it creates if need be.
func Connect(t testing.TB, path string) *client.Client {
	file, err := pstore.Open(path, pstore.Options{Create: true})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { file.Close() })
	return &client.Client{Store: file, Context: t.Context, Wait: func() time.Duration { return 0 }}
}

// NewPath returns the path of a store that does not yet exist.
func NewPath(t testing.TB) string { return filepath.Join(t.TempDir(), "store") }

// NewSpill returns a spill with no slack.
func NewSpill(t testing.TB) *spill.Spill {
	s := spill.New(func() (pstore.Store, error) { return pstore.OpenScratch(t.TempDir()) }, 0)
	t.Cleanup(s.Clear)
	return s
}

// A Rig is one process. Its objects are nodes, each with a pointer and a number.
type Rig struct {
	Heap      *heap.Heap
	Collector *gc.Collector
	Client    *client.Client
	Owners    *directory.Owners
	Ledger    *ledger.Ledger
	Writer    *batch.Writer
	// Hand is the collector's only root.
	Hand object.Word

	node *object.Shape
}

// New returns a process with an empty heap.
func New(t testing.TB, path string) *Rig {
	h, err := heap.New(arena.MinLimit)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(h.Spaces.Free)
	r := &Rig{Heap: h, Collector: gc.New(h.Spaces, false), Client: Connect(t, path)}
	r.Owners, r.Ledger = directory.NewOwners(r.Client), ledger.NewLedger(h, r.Collector, r.Client, NewSpill(t))
	r.Writer = batch.NewWriter(h, r.Ledger, r.Owners, new(int64))
	r.node = h.Spaces.Shapes.Structure(&types.Class{Name: "node", Fields: []types.Field{{Name: "next", Type: types.Pntr}, {Name: "n", Type: types.Int}}})
	r.Collector.AddRoots(func(_ bool, visit func(*object.Word)) { visit(&r.Hand) })
	return r
}

// Node returns a new node.
func (r *Rig) Node(n int) object.Word { return r.Heap.MakeWith(r.node, object.Nil, object.Word(n)) }

// Plant commits a new node in a group, and returns its key.
func (r *Rig) Plant(group pstore.Group, n int) (key pstore.Key) {
	r.Writer.Write(func(b *batch.Batch) {
		key = b.AddNew(r.Node(n), group)
		r.Client.Publish(b.Changes())
	})
	return key
}

// At returns the node with a key, without reading it.
func (r *Rig) At(key pstore.Key) object.Word { return r.Heap.Fetch(key, types.Pntr) }

// Get reads a node's number.
func (r *Rig) Get(key pstore.Key) int { return int(*r.Heap.Read(r.At(key)).Slot(1)) }

// Set changes it.
func (r *Rig) Set(key pstore.Key, n int) {
	r.Heap.Touch(r.At(key))
	*r.At(key).Fields().Slot(1) = object.Word(n)
}

// Next returns the key of the node that one points to.
func (r *Rig) Next(key pstore.Key) pstore.Key { return *r.Heap.Load(r.At(key), 0).Key() }

// Link makes a node point to another.
func (r *Rig) Link(key pstore.Key, next object.Word) { r.Heap.Store(r.At(key), 0, next) }

// Evict moves all that it can out of the heap.
func (r *Rig) Evict() {
	r.Collector.Promote()
	r.Writer.SpillDirty()
	r.Collector.Compact()
}

// Commit publishes the changes by way of the spill, and validates nothing.
func (r *Rig) Commit() {
	r.Evict()
	r.Ledger.Regroup(r.Owners.IsPlaced)
	r.Ledger.Publish(true, r.Client.Publish)
	r.Ledger.Begin()
	r.Ledger.Tidy()
}
