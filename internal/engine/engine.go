// Package engine wires the layers into a working system: a heap, its collector,
// a transaction on a store, the library and a machine. The commands and the
// embedding API are all built on it.
package engine

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/pvm/pvm/checkpoint"
	"github.com/pvm/pvm/gc"
	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/data/extent"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/arena"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/memory/system"
	"github.com/pvm/pvm/internal/paths"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stdlib"
	"github.com/pvm/pvm/vm"
)

// Config says how to make an Engine.
type Config struct {
	stdlib.Host
	Store   string        // its Location; empty for none
	Heap    int64         // the heap's limit in bytes; 0 for DefaultHeap
	MaxSize int64         // the store's limit in bytes; 0 for none
	Wait    time.Duration // how long to wait for a database that is locked
	At      string        // a snapshot to read in place of the newest state
	// Opened, if set, is a store to use in place of the one there.
	Opened pstore.Store
	// Last says that the process ends with the engine, and so frees its memory
	// sooner than Close could.
	Last bool
	// Enter, if set, is given the folder in which a run was started, or "" if that is unknown,
	// before it is resumed. It returns the folder that the run is to keep.
	Enter func(folder string) (string, error)
	// Outdated, if set, is told of each source of a resumed run that has changed. Mended, if
	// set, is what it has just been mended from.
	Outdated func(path string)
	Mended   Sources
	// Profile, if set, records the uses of fields, which slows them.
	Profile *extent.Profile

	// JIT says whether code is compiled to the processor's own.
	JIT JIT

	// For tests.
	Stress  bool // collect at every allocation, unload at every load, and page all but the least vectors
	Unfused bool // run bytecode as it stands
	// WrapScratch, if set, stands between a transaction and its scratch store.
	WrapScratch func(pstore.Store) pstore.Store

	temporary string // the system's temporary folder, as New found it
}

// Limits of Config.Heap.
const (
	MinHeap = arena.MinLimit
	MaxHeap = 4 << 40
)

// DefaultHeap returns half of the machine's memory, up to 2 GiB, or less in a container or
// under ulimit -v. A commit of a heap full of small objects takes nearly three times as much
// again of Go's memory, so in a container the heap gets a quarter of what the rest leaves.
func DefaultHeap() int64 {
	const rest = 32 << 20
	return max(min(int64(arena.Afford(2<<30, 10)), system.Physical()/2, (system.Container()-rest)/4), MinHeap)
}

// GoMemory returns the most that Go's own heap should take in a container, or system.Unlimited.
func GoMemory() int64 {
	if system.Container() == system.Unlimited {
		return system.Unlimited
	}
	return system.Container() / 2
}

// An Engine is one machine and all that it needs. It is for one goroutine at a
// time.
type Engine struct {
	Heap        *heap.Heap
	Collector   *gc.Collector
	Transaction *checkpoint.Transaction
	Library     *stdlib.Library
	Machine     *vm.Machine
	Config      Config
}

// New returns an engine. It does not touch the store until a program does.
func New(c Config) (e *Engine, err error) {
	defer fault.Catch(&err)
	if c.Heap == 0 {
		c.Heap = DefaultHeap()
	}
	if c.Heap < MinHeap || c.Heap > MaxHeap {
		return nil, fmt.Errorf("the heap's limit must be from %s to %s", humanize.IBytes(MinHeap), humanize.IBytes(MaxHeap))
	}
	jit, err := c.JIT.settled()
	if err != nil {
		return nil, err
	}
	c.temporary, _ = paths.Absolute(os.TempDir()) // a spill reports a folder that cannot be found
	e = &Engine{Config: c}
	if e.Heap, err = heap.New(c.Heap); err != nil {
		return nil, err
	}
	if c.Stress {
		e.Heap.MaxFlat, e.Heap.Spaces.Stress = 2, true
	}
	e.Collector = gc.New(e.Heap.Spaces, c.Stress)
	e.Transaction = checkpoint.New(e.Heap, e.Collector, checkpoint.Backend{Open: e.watching(e.open), Scratch: c.scratch})
	c.Host.StoreFile = c.Store
	e.Library = stdlib.New(e.Heap, e.Collector, e.Transaction, c.Host)
	if e.Machine, err = vm.New(e.Heap, e.Collector, e.Library.Tables, e.Library.Bind, !c.Unfused && c.Profile == nil); err != nil {
		e.Heap.Spaces.Free()
		return nil, err
	}
	e.Library.Machine = e.Machine
	if jit != JITOff {
		e.Machine.CompileCode(jit.pace(c.Stress))
	}
	if c.Profile != nil {
		e.Library.Extents.Profile, e.Machine.Selected = c.Profile, c.Profile.Selected
	}
	e.Transaction.Context, e.Transaction.Wait = e.Machine.Context, c.Wait
	return e, nil
}

// mostFetched bounds the cache of a store on servers, which is otherwise as large as the heap.
const mostFetched = 64 << 20

func (e *Engine) open(create bool, held iter.Seq[pstore.Key]) (pstore.Store, error) {
	c := e.Config
	if c.Opened != nil {
		if file, ok := c.Opened.(storegc.Store); ok {
			return c.collected(file, held)
		}
		return c.Opened, nil
	}
	if c.Store == "" {
		return nil, fault.New(fault.NoDatabase, "this run has no store")
	}
	o := pstore.Options{Create: create, MaxSize: c.MaxSize, At: c.At, Warnings: c.Stderr}
	if Location(c.Store).OnServers() {
		o.CacheSize = min(c.Heap, mostFetched)
	}
	store, err := Location(c.Store).OpenFor(func() context.Context { return e.Transaction.Context() }, o)
	if err != nil {
		return nil, err
	}
	return c.collected(store, held)
}

// collected returns a store that collects itself, and in which no collection frees what is held.
func (c Config) collected(store storegc.Store, held iter.Seq[pstore.Key]) (pstore.Store, error) {
	auto := storegc.Auto(store, held)
	// A named snapshot keeps all that it has.
	if c.At != "" {
		return auto, nil
	}
	if err := auto.Hold(); err != nil {
		if c.Opened == nil {
			store.Close()
		}
		return nil, err
	}
	return auto, nil
}

// scratch puts the spill beside a store's file, since the system's temporary folder
// is often small, or held in memory.
func (c Config) scratch() (pstore.Store, error) {
	folder := c.temporary
	if c.Store != "" && !Location(c.Store).OnServers() {
		folder = filepath.Dir(c.Store)
	}
	file, err := pstore.OpenScratch(folder)
	if err != nil {
		return nil, err
	}
	if c.WrapScratch != nil {
		return c.WrapScratch(boundedScratch{file, c.MaxSize}), nil
	}
	return boundedScratch{file, c.MaxSize}, nil
}

// A boundedScratch stops a transaction that could never fit within the store's limit
// before it fills the disk. The spill keeps its garbage within eight times what is live,
// and the allowance is for what a transaction builds and then drops.
type boundedScratch struct {
	*pstore.File
	maxSize int64
}

func (s boundedScratch) Commit(changes pstore.Changes) error {
	const ratio, allowance = 10, 128 << 20
	if size, _ := s.Growth(); s.maxSize > 0 && (size-allowance)/ratio > s.maxSize {
		return fmt.Errorf("%w: the uncommitted changes are far larger than its limit of %s", pstore.ErrFull, humanize.Bytes(uint64(s.maxSize)))
	}
	return s.File.Commit(changes)
}

// Run loads a program and runs it. The error is a *LoadError, a *vm.Error, a
// vm.Exit, or a failure to write the program's output.
func (e *Engine) Run(ctx context.Context, name string, program *bytecode.Proc) error {
	closure, err := e.loadProgram(name, program)
	if err != nil {
		return err
	}
	defer e.Library.Heed(ctx)()
	_, err = e.Machine.Run(ctx, closure)
	return e.flushAfter(err)
}

func (e *Engine) loadProgram(name string, program *bytecode.Proc) (object.Word, error) {
	if program.Type != "proc()" {
		return object.Nil, &LoadError{fmt.Errorf("%s: invalid code: it is not a program", name)}
	}
	closure, err := e.Machine.Load(program)
	if err != nil {
		return object.Nil, &LoadError{fmt.Errorf("%s: %w", name, err)}
	}
	return closure, nil
}

// flushAfter flushes the output of a run that ended with err.
func (e *Engine) flushAfter(err error) error {
	if flushed := e.Library.Flush(); flushed != nil && (err == nil || err == vm.Exit(0)) {
		return flushed
	}
	return err
}

// Stats are counters of an engine's work.
type Stats struct {
	BytesRead       int64 `json:"bytes_read"`
	BytesWritten    int64 `json:"bytes_written"`
	Syncs           int64 `json:"syncs"`
	Commits         int64 `json:"commits"`
	RoundTrips      int64 `json:"round_trips"`
	Fetches         int64 `json:"fetches"`
	Conflicts       int64 `json:"conflicts"`
	ObjectsFaulted  int64 `json:"objects_faulted"`
	ObjectsWritten  int64 `json:"objects_written"`
	ObjectsSpilled  int64 `json:"objects_spilled"`
	Collections     int64 `json:"collections"`
	FullCollections int64 `json:"full_collections"`
	// Compiled counts procedures and loops, and Exits the times that their code has left for the interpreter.
	Compiled int64 `json:"procedures_compiled"`
	Exits    int64 `json:"native_exits"`
}

// Stats returns the counters. It may be called after Close.
func (e *Engine) Stats() Stats {
	c := e.Transaction.Counters()
	compiled, exits := e.Machine.Compiled()
	return Stats{
		BytesRead: c.BytesRead, BytesWritten: c.BytesWritten, Syncs: c.Syncs, Commits: c.Commits, Conflicts: e.Transaction.Conflicts,
		RoundTrips: c.RoundTrips, Fetches: c.Fetches,
		ObjectsFaulted: e.Heap.Faulted, ObjectsWritten: e.Transaction.Written, ObjectsSpilled: e.Transaction.Spilled,
		Collections: e.Collector.Collections, FullCollections: e.Collector.Full,
		Compiled: compiled, Exits: exits,
	}
}

// Close closes the files and the store, and frees the memory.
func (e *Engine) Close() error {
	err := errors.Join(e.Library.Close(), e.Transaction.Close())
	if !e.Config.Last {
		e.Machine.Close()
		e.Heap.Spaces.Free()
	}
	return err
}
