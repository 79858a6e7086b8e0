package postgres

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// A stored object has been scanned. Without bodies it has only its key and size.
type stored struct {
	pstore.Object
	size int64
}

var selectSizes = wire.Statement{Name: "sizes", SQL: `
	select key, data is not null, ` + sizeSQL + `::bigint from ` + runSQL("asc")}

// scan yields in order the objects that a server has from the first key to the last.
func (w *view) scan(v *server, first, last pstore.Key, bodies bool, read reader) iter.Seq2[*stored, error] {
	const pageKeys, pageBytes = 8192, 2 << 20
	return func(yield func(*stored, error) bool) {
		for from, limit := first, pageKeys; from <= last; {
			var page []*stored
			var highest, bad pstore.Key
			rows := 0
			row := func(r wire.Row) {
				obj, present := &stored{Object: pstore.Object{Key: pstore.Key(r.Int(0))}}, false
				if rows, highest = rows+1, max(highest, obj.Key); !bodies {
					present, obj.size = r.Bool(1), r.Int(2)
				} else if _, e := entryOf(r); e.isChanged() {
					bad = obj.Key
				} else {
					present = decode(obj.Key, e, &obj.Object) == nil
				}
				if present {
					page = append(page, obj)
				}
			}
			err := read(v, func() {
				page, rows = nil, 0
				args := []wire.Arg{wire.Int(from), wire.Int(last), wire.Int(w.generation), wire.Int(limit)}
				if bodies {
					v.conn.Queue(selectUpwards, row, append(args, wire.Int(pageBytes), wire.Int(1))...)
				} else {
					v.conn.Queue(selectSizes, row, args...)
				}
			})
			if err == nil && w.lapsed {
				err = errLapsed
			} else if err == nil && bad != 0 {
				err = malformed(bad)
			}
			if err != nil {
				yield(nil, v.named(err))
				return
			}
			slices.SortFunc(page, func(a, b *stored) int { return cmp.Compare(a.Key, b.Key) })
			for _, obj := range page {
				if !yield(obj, nil) {
					return
				}
			}
			if rows == 0 {
				return
			}
			// Where objects are large, the server need not look at so many.
			from, limit = highest+1, min(2*rows, pageKeys)
		}
	}
}

// scanAll merges the scans of all the servers.
func (s *Store) scanAll(from pstore.Key, bodies bool) iter.Seq2[*stored, error] {
	return func(yield func(*stored, error) bool) {
		type head struct {
			obj  *stored
			next func() (*stored, error, bool)
		}
		var heads []*head
		for _, v := range s.servers {
			next, stop := iter.Pull2(s.snapshot.scan(v, from, math.MaxInt64, bodies, s.snapshot.read))
			defer stop()
			heads = append(heads, &head{next: next})
		}
		for {
			var least *head
			for _, h := range heads {
				if h.obj == nil {
					var err error
					if h.obj, err, _ = h.next(); err != nil {
						yield(nil, err)
						return
					}
				}
				if h.obj != nil && (least == nil || h.obj.Key < least.obj.Key) {
					least = h
				}
			}
			if least == nil || !yield(least.obj, nil) {
				return
			}
			least.obj = nil
		}
	}
}

// Keys implements pstore.Whole.
func (s *Store) Keys(from pstore.Key) iter.Seq2[pstore.Key, error] {
	return func(yield func(pstore.Key, error) bool) {
		for obj, err := range s.scanAll(from, false) {
			if err != nil {
				yield(0, err)
			} else if !yield(obj.Key, nil) {
				return
			}
		}
	}
}

// Objects implements pstore.Whole.
func (s *Store) Objects() iter.Seq2[*pstore.Object, error] {
	return func(yield func(*pstore.Object, error) bool) {
		for obj, err := range s.scanAll(0, true) {
			if err != nil {
				yield(nil, err)
			} else if !yield(&obj.Object, nil) {
				return
			}
		}
	}
}

// Refs implements pstore.Whole. It fetches by segment, whatever the policy.
func (s *Store) Refs(key pstore.Key, visit func(pstore.Key)) error {
	var obj pstore.Object
	if err := s.snapshot.loadBy(pstore.Policy{}, key, &obj); err != nil {
		return err
	}
	for _, ref := range obj.Refs {
		if ref != 0 {
			visit(ref)
		}
	}
	return nil
}
