package pstore

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"

	"github.com/pvm/pvm/pstore/internal/body"
	"github.com/pvm/pvm/pstore/internal/index"
	"github.com/pvm/pvm/stable"
)

// Salvaged is the outcome of Salvage.
type Salvaged struct {
	// Objects is the number of objects in the new store.
	Objects int64
	// Lost are the keys, ascending, of the objects that were known to exist or
	// are still referred to, and are not in the new store.
	Lost []Key
	// Faults describe the damage, and say where objects may be out of date.
	Faults []error
}

// Salvage copies every readable object of the store at path to a new store at
// dest, under the same key. Refs to lost objects stay as they are. It changes
// nothing at path. If dest exists, the error matches fs.ErrExist.
func Salvage(path, dest string) (Salvaged, error) {
	dev, err := openFile(path)
	if err != nil {
		return Salvaged{}, err
	}
	defer dev.Close()
	s := &salvager{lost: map[Key]bool{}}
	o := Options{}.volume()
	v, pages, err := stable.Salvage(dev, o, s.fault)
	if err != nil {
		return Salvaged{}, named(path, err)
	}
	s.from = checkpointed(path, v, o.CacheSize/2)
	s.clock = s.from.header.Clock
	err = createFilled(dest, func(to *File) error {
		s.to = to
		return s.run(pages)
	})
	if err != nil {
		return Salvaged{}, err
	}
	return s.Salvaged, nil
}

// A salvager puts the copies of objects into the new store from oldest to
// newest, so that the last one wins.
type salvager struct {
	Salvaged
	from     state
	to       *File
	clock    clock
	lost     map[Key]bool // so far; a newer copy may yet turn up
	unlisted []keyRange   // where the indirection table is no guide; ascending
	err      error        // from writing the new store
	refs     []Key
}

type keyRange struct{ first, end uint64 }

// salvageBatch is the number of bytes of objects that wait to be installed.
const salvageBatch = 4 << 20

func (s *salvager) fault(err error) {
	if n := len(s.Faults); n == 0 || s.Faults[n-1].Error() != err.Error() {
		s.Faults = append(s.Faults, err)
	}
}

func (s *salvager) run(pages []stable.Page) error {
	if s.from.volume.Epoch() == 0 {
		s.unlisted = []keyRange{{0, index.End}}
	}
	s.from.heap.Index.Walk(s.visitOnce(), s.copyRun, func(first, end uint64, err error) {
		s.fault(fmt.Errorf("%w; objects from %d to %d were looked for page by page, and some may be out of date", err, first, end-1))
		s.unlisted = append(s.unlisted, keyRange{first, end})
	})
	// Without a root, the log may be older than some pages.
	sources := append(s.pageSources(pages), s.logSources()...)
	slices.SortStableFunc(sources, func(a, b source) int { return cmp.Compare(a.generation, b.generation) })
	for _, src := range sources {
		s.clock.Generation = max(s.clock.Generation, src.generation)
		s.copySource(src)
	}
	if err := s.settleLosses(); err != nil {
		return err
	}
	s.Objects = s.to.heap.Index.Keys
	s.Lost = slices.Sorted(maps.Keys(s.lost))
	return nil
}

// visitOnce keeps a walk of a malformed table from going round in circles.
func (s *salvager) visitOnce() func(stable.Page) bool {
	seen := map[stable.Page]bool{}
	return func(p stable.Page) bool {
		again := seen[p]
		seen[p] = true
		return !again
	}
}

func (s *salvager) copyRun(r index.Run) {
	for key := r.Key; key < r.End(); key++ {
		encoded, _, err := s.from.heap.Body(key)
		s.put(Key(key), encoded, err)
	}
}

// put takes the newest copy so far of an object, or the error from reading it.
func (s *salvager) put(key Key, encoded []byte, err error) {
	if key == 0 || key == DocketKey || key > maxKey || s.err != nil {
		return
	}
	s.clock.Serial = max(s.clock.Serial, key.Serial())
	if err == nil {
		if s.refs, _, err = body.Decode(s.refs[:0], key, encoded); err != nil {
			err = fmt.Errorf("%w: object %d: %w", ErrDamaged, key, err)
		}
	}
	if err != nil {
		s.fault(err)
		s.lost[key] = true
		return
	}
	delete(s.lost, key)
	for _, ref := range s.refs {
		s.clock.Serial = max(s.clock.Serial, ref.Serial()) // a lost key is not given out again
	}
	s.to.buffer.put(key, slices.Clone(encoded))
	if b := &s.to.buffer; b.bytes+int64(64*len(b.bodies)) > salvageBatch {
		s.flush()
	}
}

func (s *salvager) flush() {
	if s.err == nil {
		s.err = named(s.to.name, s.to.fill(s.clock, func(*installation) error { return nil }))
	}
}

// A source is an object page or a log record, as of some generation.
type source struct {
	generation uint64
	page       stable.Page
	record     []byte
}

func (s *salvager) pageSources(pages []stable.Page) (sources []source) {
	if len(s.unlisted) == 0 {
		return nil
	}
	for _, p := range pages {
		if generation, ok := s.from.heap.Generation(p); ok {
			sources = append(sources, source{generation: generation, page: p})
		}
	}
	return sources
}

func (s *salvager) logSources() (sources []source) {
	for _, record := range s.from.volume.Log() {
		if len(record) >= clockSize {
			sources = append(sources, source{generation: binary.LittleEndian.Uint64(record), record: record})
		}
	}
	return sources
}

func (s *salvager) copySource(src source) {
	var err error
	if src.record != nil {
		var c clock
		c, err = decodeRecord(src.record, func(key Key, encoded []byte) { s.put(key, encoded, nil) })
		s.clock.Serial = max(s.clock.Serial, c.Serial)
	} else {
		err = s.from.heap.Copies(src.page, func(key uint64, read func() ([]byte, error)) {
			if slices.ContainsFunc(s.unlisted, func(r keyRange) bool { return r.first <= key && key < r.end }) {
				encoded, err := read()
				s.put(Key(key), encoded, err)
			}
		})
	}
	if err != nil {
		s.fault(err)
	}
}

// settleLosses removes the stale copies of lost objects and, since damage may
// have left no trace of an object but the refs to it, looks for those.
func (s *salvager) settleLosses() error {
	if s.flush(); s.err != nil || len(s.Faults) == 0 {
		return s.err
	}
	if err := s.to.Delete(slices.Sorted(maps.Keys(s.lost))); err != nil {
		return err
	}
	need := func(key Key) error {
		p, _, err := s.to.heap.Index.Lookup(uint64(key))
		if p == 0 && key != 0 {
			s.lost[key] = true
		}
		return err
	}
	for obj, err := range s.to.Objects() {
		for i := 0; err == nil && i < len(obj.Refs); i++ {
			err = need(obj.Refs[i])
		}
		if err != nil {
			return err
		}
	}
	return need(RootKey)
}
