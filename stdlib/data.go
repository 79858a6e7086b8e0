package stdlib

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/pvm/pvm/internal/blocking"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/textfile"
	"github.com/pvm/pvm/stdlib/internal/jsonvalue"
	"github.com/pvm/pvm/stdlib/internal/safefile"
)

var jsonNull = &types.Class{Name: "json.null"}

var dataEntries = []entry{
	{name: "read.file", help: "The text of a file, in whatever encoding it was saved, with 'n for each line end.", forms: []form{
		{signature: "proc( string -> string )", run: (*Library).readFile},
	}},
	{name: "write.file", help: "Makes the string the contents of the file at a path. A failure leaves the old contents.", forms: []form{
		{signature: "proc( string,string )", run: func(l *Library, a []word) word { return l.writeFile(a[0], []byte(object.Text(a[1]))) }},
	}},
	{name: "json.parse", help: "The value of a JSON text: a table, a box or a json.null.", forms: []form{
		{signature: "proc( string -> pntr )", run: func(l *Library, a []word) word { return l.json().Parse(object.Text(a[0])) }},
	}},
	{name: "json.format", help: "The JSON text of tables, boxes and structures. A cycle is an error.", forms: []form{
		{signature: "proc( pntr -> string )", run: func(l *Library, a []word) word { return l.heap.String(object.Borrow(l.json().Format(a[0]))) }},
	}},
	{name: jsonNull.Name, class: jsonNull, help: "JSON's null, which unlike nil can be a value in a table."},
	{name: "csv.read", help: "The rows of a CSV file, or of standard input for \"-\". Row 1 is the header. After the path may come the separator, the header's line, and true to allow rows of any length.", forms: []form{
		{signature: "proc( string -> **string )", run: (*Library).readCSV},
		{signature: "proc( string,string -> **string )", run: (*Library).readCSV},
		{signature: "proc( string,string,int -> **string )", run: (*Library).readCSV},
		{signature: "proc( string,string,int,bool -> **string )", run: (*Library).readCSV},
	}},
	{name: "csv.scan", help: "Calls the procedure on the header and each row of a CSV file of any size, until it gives false. Gives the number of calls. Further arguments are as for csv.read.", forms: []form{
		{signature: "proc( string,proc( *string -> bool ) -> int )", file: "csvscanfound.psa"},
		{signature: "proc( string,proc( *string -> bool ),string -> int )", file: "csvscanseparated.psa"},
		{signature: "proc( string,proc( *string -> bool ),string,int -> int )", file: "csvscanplaced.psa"},
		{signature: "proc( string,proc( *string -> bool ),string,int,bool -> int )", file: "csvscan.psa"},
	}},
	{name: "csv.write", help: "Writes rows of one length as a CSV file, in which no text becomes a spreadsheet's formula.", forms: []form{
		{signature: "proc( string,**string )", run: (*Library).writeCSV},
	}},
	{name: "csv.open", hidden: true, forms: []form{
		{signature: "proc( string -> file )", run: func(l *Library, a []word) word { return l.openCSV(a[0], firstLayout) }},
		{signature: "proc( string,string,int,bool -> file )", run: func(l *Library, a []word) word { return l.openCSV(a[0], statedLayout(a[1:])) }},
	}},
	{name: "csv.path", hidden: true, forms: []form{{signature: "proc( string -> string )", run: (*Library).wholeCSVPath}}},
	{name: "csv.next", hidden: true, forms: []form{
		{signature: "proc( file,string,int -> *string )", run: (*Library).nextCSV},
		{signature: "proc( file,string,int,string,int,bool -> *string )", run: (*Library).nextCSV},
	}},
	{name: "csv.digest", hidden: true, forms: []form{{signature: "proc( int,*string -> int )", run: (*Library).digestRow}}},
}

func (l *Library) json() *jsonvalue.Codec {
	shapes := l.heap.Spaces.Shapes
	boxOf := func(name string, t types.Type) *object.Shape { return shapes.Structure(box(name, t).class) }
	return &jsonvalue.Codec{
		Context: l.Machine.Context(), Heap: l.heap, Tables: l.Tables, Null: shapes.Structure(jsonNull),
		Int: boxOf("int", types.Int), Real: boxOf("real", types.Real), Bool: boxOf("bool", types.Bool),
		String: boxOf("string", types.String), List: boxOf("list", "*pntr"),
	}
}

// checkFile throws an error met in reading or writing a file. What the system
// did not report is the fault of the file's contents.
func checkFile(err error, verb, path string) {
	if err == nil {
		return
	}
	code := fault.Input
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		code, err = fault.IO, failure.Err
	} else if verb == "write" {
		code = fault.IO
	}
	fault.Throwf(code, "cannot %s %.300q: %v", verb, path, err)
}

// openToRead may collect.
func (l *Library) openToRead(path string) *os.File {
	l.requireFiles()
	file, err := l.openPath(path, os.O_RDONLY, 0)
	checkFile(err, "read", path)
	return file
}

// An interruptible reads a file until the run is stopped.
type interruptible struct {
	file    io.Reader
	library *Library
}

func (r interruptible) Read(p []byte) (int, error) {
	if ctx := r.library.Machine.Context(); ctx.Err() != nil {
		fault.Throw(context.Cause(ctx))
	}
	n, err := blocking.Read(r.library.waiting(), r.file, p)
	r.library.throwIfStopped(err)
	return n, err
}

func (l *Library) readFile(a []word) word {
	file := l.openToRead(kept(a[0]))
	defer file.Close()
	text, err := l.heap.ReadString(textfile.NewReader(interruptible{file, l}))
	checkFile(err, "read", file.Name())
	return text
}

// writeFile may collect.
func (l *Library) writeFile(path word, data []byte) word {
	l.requireWritable(path)
	l.files.stdout.Flush() // the path may be /dev/stdout
	name := kept(path)
	checkFile(l.withDescriptor(func() error { return safefile.Write(l.waiting(), name, data) }), "write", name)
	return 0
}
