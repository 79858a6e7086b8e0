package engine

import (
	"cmp"
	"encoding/json"
	"fmt"
	"hash/fnv"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/pvm/pvm/checkpoint"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/slots"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/lang"
	"github.com/pvm/pvm/pstore"
)

// A workspace is a lang.Workspace that is the root table of a database. Nothing
// of it is kept outside the heap, so it rolls back and follows other processes
// as any table does. It has two kinds of key:
//
//	NAME               the name's binding
//	.FIELD NAME HASH   the binding of a structure that has the field; HASH tells
//	                   apart the classes that the name has stood for
//
// A binding is a workspace.name( string declaration ; T value ), where T is the
// type of a constant or of a variable's cell. A structure's has no value.
//
// Its methods throw faults.
type workspace struct {
	*Engine
	database string
	root     pstore.Key // 0 while the store has no such database
	// readOnly says that the store cannot be written. New declarations then go
	// to overlay, a table in memory that hides the stored one.
	readOnly bool
	overlay  object.Word

	declarations declarations
	lastOrder    int64
}

const (
	bindingClass = "workspace.name"
	fieldMark    = "."
)

// attach finds the database, which another process may have made or dropped.
func (w *workspace) attach() {
	w.root = 0
	err := fault.Try(func() { w.root = w.Transaction.Open(w.database, "", checkpoint.Shared) })
	w.readOnly = w.Transaction.ReadOnly()
	if !fault.Is(err, fault.NoDatabase) {
		fault.Check(err)
	}
	if w.root != 0 && !w.readOnly {
		// Names may hold what root() gave on an earlier day. If it cannot be opened
		// at once, a commit that changes it says so.
		wait := w.Transaction.Wait
		w.Transaction.Wait = 0
		defer func() { w.Transaction.Wait = wait }()
		_ = fault.Try(func() { w.Transaction.Open("main", "", checkpoint.Shared) })
	}
}

// prepare makes sure that there is a table to declare names in. It may collect.
func (w *workspace) prepare() {
	if w.root == 0 && !w.readOnly {
		err := fault.Try(func() { w.Transaction.Create(w.database, "", checkpoint.Shared, w.Library.Tables.Make) })
		if w.readOnly = fault.Is(err, fault.ReadOnly); !w.readOnly && !fault.Is(err, fault.Exists) {
			fault.Check(err)
		}
		w.attach()
	}
	if w.readOnly && w.overlay == object.Nil {
		w.overlay = w.Library.Tables.Make()
	}
}

// tables returns the tables that there are, first the one to declare in.
func (w *workspace) tables() (list []object.Word) {
	if w.overlay != object.Nil {
		list = append(list, w.overlay)
	}
	if w.root != 0 {
		list = append(list, w.Transaction.Root(w.root))
	}
	return list
}

func (w *workspace) binding(key string) object.Word {
	for _, t := range w.tables() {
		if b := w.Library.Tables.Lookup(t, table.Strings, w.Heap.String(key)); b != object.Nil {
			return b
		}
	}
	return object.Nil
}

func (w *workspace) enter(key string, binding object.Word) {
	w.Library.Tables.Enter(w.tables()[0], table.Strings, w.Heap.String(key), binding)
}

// keys returns the keys that start with the prefix, in order.
func (w *workspace) keys(prefix string) (keys []string) {
	ts := w.Library.Tables
	for _, t := range w.tables() {
		c, more := ts.Seek(t, table.Strings, table.Cursor{Key: w.Heap.String(prefix)})
		for ; more && strings.HasPrefix(object.Text(c.Key), prefix); c, more = ts.Next(t, table.Strings, c) {
			keys = append(keys, strings.Clone(object.Text(c.Key)))
		}
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

func classOfBinding(d *lang.Declaration) *types.Class {
	class := &types.Class{Name: bindingClass, Fields: []types.Field{{Name: "declaration", Type: types.String}}}
	switch d.Sort {
	case lang.Variable:
		class.Fields = append(class.Fields, types.Field{Name: "value", Type: types.CellOf(d.Type)})
	case lang.Constant, lang.Procedure:
		class.Fields = append(class.Fields, types.Field{Name: "value", Type: d.Type})
	case lang.PersistentConstant, lang.PersistentVariable:
		class.Fields = append(class.Fields, types.Field{Name: "value", Type: types.ProcOf(nil, types.Pntr)})
	}
	return class
}

func fieldKeys(d *lang.Declaration) (keys []string) {
	hash := fnv.New64a()
	hash.Write([]byte(d.Describe().String()))
	for _, f := range d.Fields {
		keys = append(keys, fmt.Sprintf("%s%s %s %x", fieldMark, f.Name, d.Name, hash.Sum64()))
	}
	return keys
}

// declare binds a name. A structure has no value.
func (w *workspace) declare(d *lang.Declaration, value ...object.Word) {
	if d.Sort == lang.Structure {
		// The clock orders the declarations of different sessions, and need not be read from the store.
		if earlier := w.binding(d.Name); earlier != object.Nil {
			_ = fault.Try(func() { w.lastOrder = max(w.lastOrder, w.Find(d.Name).Order) }) // a damaged one can be replaced
		}
		w.lastOrder = max(w.lastOrder+1, time.Now().UnixNano())
		d.Order = w.lastOrder
	}
	text, err := json.Marshal(d)
	fault.Check(err)
	shape := w.Heap.Spaces.Shapes.Structure(classOfBinding(d))
	binding := w.Heap.MakeWith(shape, append([]object.Word{w.Heap.String(string(text))}, value...)...)
	for _, key := range append(fieldKeys(d), d.Name) {
		w.enter(key, binding)
	}
}

// forget removes a name, and the fields of every structure that it has named.
func (w *workspace) forget(name string) {
	if w.readOnly && w.root != 0 && w.Library.Tables.Lookup(w.Transaction.Root(w.root), table.Strings, w.Heap.String(name)) != object.Nil {
		fault.Throwf(fault.ReadOnly, "cannot forget %q: the store is read-only", name)
	}
	w.enter(name, object.Nil)
	for _, key := range w.keys(fieldMark) {
		if strings.Contains(key, " "+name+" ") {
			w.enter(key, object.Nil)
		}
	}
}

// Find returns the declaration under a key. Any program may have written the
// table, so it checks that the binding holds what the declaration says.
func (w *workspace) Find(key string) *lang.Declaration {
	binding := w.binding(key)
	if binding == object.Nil {
		return nil
	}
	binding = w.Heap.Read(binding)
	shape := w.Heap.Spaces.Shapes.Of(binding)
	if shape.Kind == object.StructureKind && len(shape.Slots) > 0 && shape.Slots[0].Type == types.String {
		if d, ok := w.declarations.decode(object.Text(w.Heap.Load(binding, 0))); ok && d.binding == shape.Text {
			return d.Declaration
		}
	}
	fault.Throwf(fault.Damaged, "the workspace's entry for %.80q is not a declaration; :forget removes it", key)
	return nil
}

// value returns what the binding holds for a name that Find has accepted.
func (w *workspace) value(name string) (object.Word, types.Type) {
	return w.Member(w.binding(name), 1)
}

// Member returns field i of a structure, and its type. It throws faults.
func (e *Engine) Member(structure object.Word, i int) (object.Word, types.Type) {
	structure = e.Heap.Read(structure)
	shape := e.Heap.Spaces.Shapes.Of(structure)
	return slots.Field(e.Heap, structure, shape, i), shape.Slots[shape.Places[i]].Type
}

func (w *workspace) Owners(field string) (owners []*lang.Declaration) {
	// The first release gave no Order, but a binding that was stored later has a higher serial.
	serials := map[*lang.Declaration]uint64{}
	for _, key := range w.keys(fieldMark + field + " ") {
		if d := w.Find(key); d != nil && d.Sort == lang.Structure {
			if owners = append(owners, d); d.Order == 0 && w.binding(key).Header().Is(object.Old) {
				serials[d] = w.binding(key).Key().Serial()
			}
		}
	}
	slices.SortStableFunc(owners, func(a, b *lang.Declaration) int {
		return cmp.Or(cmp.Compare(a.Order, b.Order), cmp.Compare(serials[a], serials[b]))
	})
	return owners
}

func (w *workspace) Words(prefix string, fields bool) iter.Seq[string] {
	if !fields {
		return slices.Values(slices.DeleteFunc(w.keys(prefix), func(key string) bool { return !types.IsName(key) }))
	}
	var words []string
	for _, key := range w.keys(fieldMark + prefix) {
		if field, _, _ := strings.Cut(key[len(fieldMark):], " "); types.IsName(field) {
			words = append(words, field)
		}
	}
	return slices.Values(slices.Compact(words))
}
