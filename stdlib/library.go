// Package stdlib holds the standard names. One table, made of a section from
// each file, gives every name its signatures, its help line and its code, for
// the checker, the machine and the manual alike.
//
// Stored code binds standard procedures by name and signature. So a signature
// that has been released stays for good, beside any new ones.
package stdlib

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"sync/atomic"
	"time"

	"github.com/pvm/pvm/checkpoint"
	"github.com/pvm/pvm/gc"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/markup"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/blob"
	"github.com/pvm/pvm/internal/data/extent"
	"github.com/pvm/pvm/internal/data/graphics"
	"github.com/pvm/pvm/internal/data/jobs"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stdlib/internal/maker"
	"github.com/pvm/pvm/stdlib/internal/tasks"
	"github.com/pvm/pvm/vm"
)

// A Host is what programs may use of the world outside the machine.
type Host struct {
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	Unbuffered     bool     // write standard output at once, as for a terminal
	Options        []string // the machine's name, the program's, and its arguments
	Environment    []string // as NAME=value
	Files          bool     // whether programs may open files
	StoreFile      string   // a file that they may not write even so
	Commands       bool     // whether they may run other programs
	Network        bool     // whether they may make and answer requests
}

// A Library is the state of the standard procedures in one machine.
type Library struct {
	// Machine must be set before anything runs. It is made after the library,
	// since it needs Bind.
	Machine  *vm.Machine
	Tables   *table.Tables
	Extents  *extent.Extents
	Graphics *graphics.Graphics
	Blobs    *blob.Blobs
	// Inspecting lets code load that needs a procedure which some embedding program
	// added. Such code is sound, and can be checked and shown, though not run.
	Inspecting bool
	// ArgumentsRead says whether a program has asked for its arguments.
	ArgumentsRead bool
	// Sleep, if set, carries out each sleep, by calling wait for as long as is left of it.
	Sleep func(length time.Duration, wait func(time.Duration))

	host        Host
	heap        *heap.Heap
	collector   *gc.Collector
	transaction *checkpoint.Transaction
	cursors     [2]*object.Shape // by side
	mainRoot    pstore.Key       // once the database "main" has been opened
	transacting bool             // false if no transact is running; true if one may be
	files       files
	heeded      context.Context // or nil; see Heed
	lostOutput  error
	widths      [3]word // i.w, r.w and s.w
	patterns    recent[*regexp.Regexp]
	zones       recent[*time.Location]
	plans       recent[*maker.Plan]
	shapes      map[*types.Class]*object.Shape // of the library's own classes
	scratch     []byte
	compiled    compiled
	added       []addition
	persistent  map[string]*persistent
	offers      bool // false if none of those has an offer

	tasks           *tasks.Scheduler                // nil unless the present run has come to need one
	begunBefore     int                             // how many tasks the turn had started when an attempt of transact began
	jobs            *jobs.Jobs                      // nil until it is needed
	newJob          word                            // the procedure of one that is being added
	working         atomic.Pointer[tasks.Scheduler] // while that runs jobs; any goroutine may look
	serving         serving
	literals        recent[*markup.Template]
	commands, calls quota
}

type word = object.Word

// New returns a library for the heap.
func New(h *heap.Heap, collector *gc.Collector, t *checkpoint.Transaction, host Host) *Library {
	l := &Library{host: host, heap: h, collector: collector, transaction: t, Tables: table.New(h, table.Fanout), widths: firstWidths}
	l.Graphics = graphics.New(h)
	l.Blobs = blob.New(h, blob.LeafSize, blob.Fanout)
	l.Extents = extent.New(h, collector, t, l.Tables)
	for side := range l.cursors {
		l.cursors[side] = h.Spaces.Shapes.Structure(cursorClass(table.Side(side)))
	}
	l.openStandardFiles(collector)
	l.compiled, l.persistent = compiled{}, map[string]*persistent{}
	l.shapes = map[*types.Class]*object.Shape{}
	collector.AddRoots(l.visitPersistent)
	collector.AddRoots(l.visitTasks)
	h.Spaces.Shapes.OnUnload(l.compiled.forgetUnloaded)
	return l
}

// Flush writes out the output that is buffered. It also reports a failure to write
// out a file that has been closed because nothing reached it.
func (l *Library) Flush() error {
	errs := []error{l.files.dropped.takeFailure()}
	for _, s := range l.files.open {
		errs = append(errs, fault.Try(s.Flush))
	}
	return cmp.Or(l.lostOutput, errors.Join(errs...))
}

// EndLine ends the line of standard output, if a program has left one open.
func (l *Library) EndLine() {
	if l.files.stdout.MidLine {
		l.files.stdout.MidLine = false
		fmt.Fprintln(l.host.Stdout)
	}
}

// TakeUnread takes back the standard input that programs have read ahead.
func (l *Library) TakeUnread() []byte { return l.files.stdin.TakeUnread() }

// Close flushes and closes the files that programs have left open.
func (l *Library) Close() error {
	errs := []error{l.Flush()}
	for _, s := range l.files.open {
		errs = append(errs, fault.Try(s.Close))
	}
	for _, scan := range l.files.scans {
		scan.release()
	}
	clear(l.files.open)
	clear(l.files.scans)
	clear(l.files.looped)
	return errors.Join(errs...)
}

// Reset leaves the next program nothing of the last: it closes the files, and starts
// the standard streams and the widths afresh. What those streams have buffered is lost.
func (l *Library) Reset() error {
	f := &l.files
	for i := range word(len(f.standard)) {
		delete(f.open, f.first+i)
	}
	err := l.Close()
	clear(f.dropped.watched)
	f.last, f.refusal, l.widths = nil, nil, firstWidths
	l.serving.entries = object.Nil
	return errors.Join(err, fault.Try(l.openStandardStreams))
}

// An entry is one standard name.
type entry struct {
	name, help string
	forms      []form

	variable     bool // its forms read it and assign it
	constant     *types.Number
	class        *types.Class
	constFields  bool
	optional     int
	firstAsValue bool
	// hidden marks a name that only the compiler or the library's own code uses.
	hidden bool
}

// A form is one signature of a procedure, with its code: Go, or the name of a
// file in the folder code.
type form struct {
	signature types.Type
	run       func(l *Library, args []word) word
	// bind may stand for run, where the code depends on the placeholders or must be quick.
	bind func(l *Library, b types.Binding) vm.Native
	file string
	// What ELEMENT and KEY stand for in the file, unless the signature says.
	element, key types.Type
}

type section struct {
	title   string
	entries []entry
}

func sections() []section {
	return []section{
		{"Numbers", numbers}, {"Strings", texts}, {"Vectors", vectors}, {"Lists and maps", collections}, {"Boxes and errors", classes},
		{"Tables", tables}, {"Databases", databases}, {"Databases", migrationEntries()}, {"Databases", persistentEntries},
		{"Locks and barriers", meetings}, {"Tasks", taskEntries}, {"Tasks", channelEntries}, {"Jobs", jobEntries},
		{"The web", servingEntries}, {"The web", exchangeEntries}, {"The web", markupEntries},
		{"Blobs", blobs},
		{"Extents", extentEntries}, {"Policies", policies},
		{"Compiling", compileEntry()},
		{"Output", output}, {"Input", input}, {"Files", fileEntries}, {"Process", process},
		{"Folders and commands", worldEntries}, {"Digests and encodings", digestEntries},
		{"Text", textEntries}, {"Text", interpolation}, {"Time", timeEntries},
		{"Data", dataEntries}, {"Data", rowsEntries}, {"Data", linesEntries}, {"Pictures and images", graphicsEntries},
	}
}

// Standards describes the standard names, in the order of the manual.
func Standards() []types.Standard { return standards(false) }

func standards(hidden bool) []types.Standard {
	list := make([]types.Standard, 0, 250)
	for _, section := range sections() {
		for _, e := range section.entries {
			if e.hidden && !hidden {
				continue
			}
			s := types.Standard{
				Name: e.name, Help: e.help, Section: section.title,
				Constant: e.constant, Class: e.class, ConstFields: e.constFields, Optional: e.optional, FirstAsValue: e.firstAsValue,
			}
			if e.variable {
				_, s.Variable = e.forms[0].signature.Signature()
			} else {
				for _, f := range e.forms {
					s.Signatures = append(s.Signatures, f.signature)
				}
			}
			list = append(list, s)
		}
	}
	return list
}
