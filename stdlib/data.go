package stdlib

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/pvm/pvm/internal/blocking"
	"github.com/pvm/pvm/internal/code/schema"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/safefile"
	"github.com/pvm/pvm/internal/textfile"
	"github.com/pvm/pvm/stdlib/internal/jsonvalue"
	"github.com/pvm/pvm/vm"
)

var jsonNull = &types.Class{Name: "json.null"}

var dataEntries = []entry{
	{name: "read.file", help: "The text of a file, in whatever encoding it was saved, with 'n for each line end.", forms: []form{
		{signature: "proc( string -> string )", run: func(l *Library, a []word) word { return l.readFile(a[0], true) }},
	}},
	{name: "read.bytes", help: "The exact contents of a file, which need not be text.", forms: []form{
		{signature: "proc( string -> string )", run: func(l *Library, a []word) word { return l.readFile(a[0], false) }},
	}},
	{name: "write.file", help: "Makes the string the contents of the file at a path. A failure leaves the old contents.", forms: []form{
		{signature: "proc( string,string )", run: func(l *Library, a []word) word { return l.writeFile(a[0], []byte(object.Text(a[1]))) }},
	}},
	{name: "json.parse", help: "The value of a JSON text: a table, a box or a json.null.", forms: []form{
		{signature: "proc( string -> pntr )", run: func(l *Library, a []word) word { return l.json().Parse(object.Text(a[0])) }},
	}},
	{name: "json.format", firstAsValue: true, help: "The JSON text of any value that json.parse or json.read could give. It is on one line, or is indented by as many spaces as a second argument says. A cycle is an error.", forms: []form{
		{signature: "proc( pntr -> string )", run: func(l *Library, a []word) word { return l.formatJSON(a[0], types.Pntr, 0) }},
		{signature: "proc( T -> string )", bind: func(l *Library, b types.Binding) vm.Native {
			return func(a []word) word { return l.formatJSON(a[0], b.Elem, 0) }
		}},
		{signature: "proc( T,int -> string )", bind: func(l *Library, b types.Binding) vm.Native {
			return func(a []word) word { return l.formatJSON(a[0], b.Elem, a[1]) }
		}},
	}},
	{name: "json:format", hidden: true, forms: []form{{signature: "proc( T,int,string -> string )", bind: (*Library).bindFormatDeclared}}},
	{name: "json:read", hidden: true, forms: []form{{signature: "proc( string,string -> T )", bind: (*Library).bindReadJSON}}},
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
	{name: "csv.write", firstAsValue: true, help: "Writes rows of one length, or objects of one class under their field names, as a CSV file in which no text becomes a spreadsheet's formula.", forms: []form{
		{signature: "proc( string,**string )", run: (*Library).writeCSV},
		{signature: "proc( string,list[ pntr ] )", run: func(l *Library, a []word) word { return l.writeObjects(a[0], a[1], nil) }},
	}},
	// The compiler adds the schema of a list's class, so that an empty list has a header too.
	{name: "csv:write", hidden: true, forms: []form{{signature: "proc( string,list[ pntr ],string )", run: func(l *Library, a []word) word {
		return l.writeObjects(a[0], a[1], l.rowPlan(object.Text(a[2])).Class)
	}}}},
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
	boxOf := func(t types.Type) *object.Shape { return shapes.Structure(types.BoxOf(t)) }
	return &jsonvalue.Codec{
		Context: l.Machine.Context(), Heap: l.heap, Tables: l.Tables, Null: shapes.Structure(jsonNull),
		Int: boxOf(types.Int), Real: boxOf(types.Real), Bool: boxOf(types.Bool),
		String: boxOf(types.String), List: shapes.Structure(types.ListBox()),
	}
}

func (l *Library) formatJSON(value word, t types.Type, indent word, declared ...*schema.Class) word {
	const widest = 16
	if indent < 0 || indent > widest {
		fault.Throwf(fault.Argument, "JSON cannot be indented by %d spaces: give from 1 to %d, or 0 for one line", indent, widest)
	}
	codec := l.json()
	text := codec.Format(value, t, declared)
	if indent > 0 {
		text = codec.Indent(text, int(indent))
	}
	return l.heap.String(object.Borrow(text))
}

// bindFormatDeclared is json.format for a value whose classes the checker knows.
func (l *Library) bindFormatDeclared(b types.Binding) vm.Native {
	return func(a []word) word { return l.formatJSON(a[0], b.Elem, a[1], l.plan(object.Text(a[2])).Classes()...) }
}

func (l *Library) bindReadJSON(b types.Binding) vm.Native {
	return func(a []word) word {
		plan := l.plan(object.Text(a[0]))
		if plan.Erased != b.Elem { // the verifier cannot see into a schema
			fault.Throwf(fault.Format, "invalid code: json.read is to give %.100s, but describes %.100s", b.Elem, plan.Erased)
		}
		return l.json().Read(object.Text(a[1]), plan)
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

func (l *Library) readFile(path word, asText bool) word {
	file := l.openToRead(kept(path))
	defer file.Close()
	var contents io.Reader = interruptible{file, l}
	if asText {
		contents = textfile.NewReader(contents)
	}
	text, err := l.heap.ReadString(contents)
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
