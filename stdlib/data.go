package stdlib

import (
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm"
)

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
	{name: "csv.read", firstAsValue: true, help: "The rows of a CSV file, or of standard input for \"-\". Row 1 is the header. After the path may come the separator, the header's line, and true to allow rows of any length.", forms: []form{
		{signature: "proc( string -> **string )", run: (*Library).readCSV},
		{signature: "proc( string,string -> **string )", run: (*Library).readCSV},
		{signature: "proc( string,string,int -> **string )", run: (*Library).readCSV},
		{signature: "proc( string,string,int,bool -> **string )", run: (*Library).readCSV},
	}},
	{name: "csv.scan", firstAsValue: true, help: "Calls the procedure on the header and each row of a CSV file of any size, until it gives false. Gives the number of calls. Further arguments are as for csv.read.", forms: []form{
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
