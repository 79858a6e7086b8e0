package stdlib

import (
	"io"
	"math/rand/v2"
	"os"

	"github.com/pvm/pvm/gc"
	"github.com/pvm/pvm/internal/blocking"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stdlib/internal/stream"
)

// files holds the open files. A file object holds only a number, and each
// library counts from a random start, so a stored file comes back closed.
type files struct {
	shape                 *object.Shape
	open                  map[word]*stream.Stream
	first                 word    // the number of standard input, which the other two follow
	origin, next          word    // this library has given out the numbers after the one, up to the other
	standard              [3]word // s.i, s.o and s.e
	stdin, stdout, stderr *stream.Stream

	scans     map[*stream.Stream]*csvScan // of the files that csv.scan and csv.rows have open
	heldPlace word                        // a root: the place of a loop whose file is being opened again
	looped    map[word]*word              // by number, the places of the files that a loop over lines has read
	dropped   dropped
	refusal   error // why open or create last failed

	job    *jobFiles          // of the job that is running, or nil
	kept   []*jobFiles        // of others, oldest first
	owners map[word]*jobFiles // by number

	lastNumber word // a cache of the last stream found
	last       *stream.Stream
}

const (
	standardInput = iota
	standardOutput
	standardError
)

func (l *Library) openStandardFiles(collector *gc.Collector) {
	f := &l.files
	f.open, f.next = map[word]*stream.Stream{}, word(rand.Uint64())
	f.origin, f.looped, f.owners = f.next, map[word]*word{}, map[word]*jobFiles{}
	f.shape = l.heap.Spaces.Shapes.Add(&object.Shape{
		Kind: object.BuiltinKind, Text: "file", Type: types.File, Slots: []object.Slot{object.SlotOf(types.Int)},
		Settle: func(file word) { f.dropped.noteKey(fileNumber(file)) },
	})
	f.dropped = dropped{collector: collector, watched: map[word]closing{}}
	l.openStandardStreams()
	collector.AddRoots(func(_ bool, visit func(*word)) {
		for i := range f.standard {
			visit(&f.standard[i])
		}
		f.visitPlaces(visit)
	})
}

func (l *Library) openStandardStreams() {
	f := &l.files
	f.first = f.next + 1
	f.stdout = stream.New("standard output", nil, l.host.Stdout)
	f.stdout.Eager = l.host.Unbuffered
	// A prompt must show before its answer is read, and output keep its order.
	f.stdin = stream.New("standard input", l.host.Stdin, nil)
	f.stderr = stream.New("standard error", nil, l.host.Stderr)
	f.stdin.Before = func() {
		l.permit("read the standard input")
		f.stdout.Flush()
	}
	f.stderr.Before, f.stderr.Eager = f.stdout.Flush, true
	f.standard = [...]word{l.newFile(f.stdin), l.newFile(f.stdout), l.newFile(f.stderr)}
}

func (l *Library) newFile(s *stream.Stream) word {
	number := l.files.nextNumber()
	l.files.enter(number, l.attach(s))
	return l.fileWith(number)
}

func (l *Library) fileWith(number word) word {
	file := l.heap.Make(l.files.shape)
	*file.Slot(0) = number
	return file
}

// ownFile is newFile for a stream that is to be closed if the program drops it.
func (l *Library) ownFile(s *stream.Stream) word {
	file := l.newFile(s)
	l.files.dropped.watched[fileNumber(file)] = forGood
	return file
}

// isForeign reports whether a file was opened by another process.
func (f *files) isForeign(number word) bool { return uint64(number-f.origin) > uint64(f.next-f.origin) }

const nullFile = "the file is nullfile, which open and create give when they fail"

func fileNumber(file word) word {
	if file == object.Nil {
		fault.Throwf(fault.Nil, nullFile)
	}
	return *file.Slot(0)
}

// stream returns the stream of a file that is open.
func (l *Library) stream(file word) *stream.Stream {
	f := &l.files
	if file == object.Nil && f.refusal != nil {
		fault.Throwf(fault.Nil, "%s; the last failure was: %.400v", nullFile, f.refusal)
	}
	return f.stream(fileNumber(file))
}

func (f *files) stream(number word) *stream.Stream {
	if f.last == nil || number != f.lastNumber {
		s := f.open[number]
		switch {
		case f.job != nil && (s == nil && f.isForeign(number) || s != nil && !f.isUsable(number)):
			fault.Throwf(fault.IO, "the file is closed: a job can use only the files that it has opened since it last waited or committed, and those that it is looping over")
		case s == nil && f.isForeign(number) || !f.isUsable(number):
			fault.Throwf(fault.IO, "the file is closed, as it was another process that opened it")
		case s == nil:
			fault.Throwf(fault.IO, "the file is closed")
		case s.IsResting():
			s.Wake()
			f.dropped.watched[number] = untilUsed
		}
		f.last, f.lastNumber = s, number
	}
	return f.last
}

var fileEntries = []entry{
	standardFile("s.i", "The file that the readers read: at first, standard input.", standardInput),
	standardFile("s.o", "The file that write writes: at first, standard output.", standardOutput),
	standardFile("s.e", "Standard error.", standardError),
	{name: "open", help: "Opens a file that exists: 0 to read, 1 to write, 2 for both. Gives nullfile if it cannot.", forms: []form{
		{signature: "proc( string,int -> file )", run: func(l *Library, a []word) word {
			if uint64(a[1]) > 2 {
				fault.Throwf(fault.Argument, "%d is not a way to open a file: use 0 to read, 1 to write or 2 for both", a[1])
			}
			return l.openFile(a[0], [...]int{os.O_RDONLY, os.O_WRONLY, os.O_RDWR}[a[1]], 0)
		}},
	}},
	{name: "create", help: "Creates or empties a file, with Unix permissions (420 is rw-r--r--), and opens it to write. Gives nullfile if it cannot.", forms: []form{
		{signature: "proc( string,int -> file )", run: func(l *Library, a []word) word {
			return l.openFile(a[0], os.O_WRONLY|os.O_CREATE|os.O_TRUNC, os.FileMode(a[1])&os.ModePerm)
		}},
	}},
	{name: "close", firstAsValue: true, help: "Closes a file or a channel. Closing it again does nothing. A file that the program can no longer reach is closed for it, in time.", forms: []form{
		{signature: "proc( file )", run: (*Library).closeFile}, closeChannel,
	}},
	{name: "flush", help: "Writes out what is buffered.", forms: []form{
		{signature: "proc( file )", run: func(l *Library, a []word) word {
			l.stream(a[0]).Flush()
			return 0
		}},
	}},
	{name: "seek", help: "Moves to an offset from the start (0), the current place (1) or the end (2).", forms: []form{
		{signature: "proc( file,int,int )", run: func(l *Library, a []word) word {
			if uint64(a[2]) > io.SeekEnd {
				fault.Throwf(fault.Argument, "%d is not a place to seek from: use 0, 1 or 2", a[2])
			}
			l.stream(a[0]).MoveTo(int64(a[1]), int(a[2]))
			return 0
		}},
	}},
}

func standardFile(name, help string, i int) entry {
	return variable(name, help, types.File, func(l *Library) *word { return &l.files.standard[i] })
}

func variable(name, help string, t types.Type, place func(*Library) *word) entry {
	return entry{name: name, help: help, variable: true, forms: []form{
		{signature: "proc( -> " + t + " )", run: func(l *Library, _ []word) word { return *place(l) }},
		{signature: "proc( " + t + " )", run: func(l *Library, a []word) word {
			*place(l) = a[0]
			return 0
		}},
	}}
}

// requireFiles fails unless the host lets programs use its files.
func (l *Library) requireFiles() {
	if !l.host.Files {
		fault.Throwf(fault.IO, "this program may not use files")
	}
}

// requireWritable also fails for the program's own store and its mirror, by whatever name.
func (l *Library) requireWritable(path word) {
	l.requireFiles()
	l.permit("change a file")
	l.settle()
	if target, err := os.Stat(kept(path)); err == nil && pstore.IsCopy(l.host.StoreFile, target) {
		fault.Throwf(fault.IO, "cannot write %.300q: it is the store", object.Text(path))
	}
}

// openPath is os.OpenFile for a program. It may collect.
func (l *Library) openPath(path string, flags int, permissions os.FileMode) (file *os.File, err error) {
	err = l.withDescriptor(func() (err error) {
		file, err = blocking.Open(l.waiting(), path, flags, permissions)
		return err
	})
	l.throwIfStopped(err)
	return file, err
}

func (l *Library) openFile(path word, flags int, permissions os.FileMode) word {
	if flags == os.O_RDONLY {
		l.requireFiles()
	} else {
		l.requireWritable(path)
	}
	file, err := l.openPath(kept(path), flags, permissions)
	if err != nil {
		l.files.refusal = err
		return object.Nil
	}
	access := flags & (os.O_RDONLY | os.O_WRONLY | os.O_RDWR)
	return l.ownFile(stream.OnFile(file, access != os.O_WRONLY, access != os.O_RDONLY))
}

func (l *Library) closeFile(a []word) word {
	l.files.close(fileNumber(a[0]))
	return 0
}

func (f *files) close(number word) {
	if s := f.open[number]; s != nil {
		delete(f.open, number)
		delete(f.owners, number)
		f.scans[s].release()
		delete(f.scans, s)
		delete(f.looped, number)
		delete(f.dropped.watched, number)
		f.last = nil
		s.Close()
	}
}
