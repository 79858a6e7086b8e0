package stdlib

import "github.com/pvm/pvm/internal/memory/object"

var blobs = []entry{
	{name: "blob", help: "A new, empty blob: bytes that can be edited anywhere, and may outgrow memory. Positions count from 1.", forms: []form{
		{signature: "proc( -> pntr )", run: func(l *Library, _ []word) word { return l.Blobs.Make() }},
	}},
	{name: "blob.size", help: "The number of bytes.", forms: []form{
		{signature: "proc( pntr -> int )", run: func(l *Library, a []word) word { return word(l.Blobs.Size(a[0])) }},
	}},
	{name: "blob.read", help: "From a position, so many bytes.", forms: []form{
		{signature: "proc( pntr,int,int -> string )", run: func(l *Library, a []word) word {
			return l.heap.String(object.Borrow(l.Blobs.Read(a[0], int(a[1]), int(a[2]))))
		}},
	}},
	{name: "blob.write", help: "Overwrites the bytes from a position, and grows the blob if they run past its end.", forms: []form{
		{signature: "proc( pntr,int,string )", run: func(l *Library, a []word) word {
			l.Blobs.Write(a[0], int(a[1]), object.Text(a[2]))
			return 0
		}},
	}},
	{name: "blob.insert", help: "Inserts the string's bytes so that they start at the position.", forms: []form{
		{signature: "proc( pntr,int,string )", run: func(l *Library, a []word) word {
			l.Blobs.Insert(a[0], int(a[1]), object.Text(a[2]))
			return 0
		}},
	}},
	{name: "blob.append", help: "Adds the string's bytes at the end.", forms: []form{
		{signature: "proc( pntr,string )", run: func(l *Library, a []word) word {
			l.Blobs.Append(a[0], object.Text(a[1]))
			return 0
		}},
	}},
	{name: "blob.delete", help: "From a position, removes so many bytes.", forms: []form{
		{signature: "proc( pntr,int,int )", run: func(l *Library, a []word) word {
			l.Blobs.Delete(a[0], int(a[1]), int(a[2]))
			return 0
		}},
	}},
	{name: "blob.version", help: "A frozen copy, which shares the blob's pages.", forms: []form{
		{signature: "proc( pntr -> pntr )", run: func(l *Library, a []word) word { return l.Blobs.Version(a[0]) }},
	}},
	{name: "blob.copy", help: "A copy of a blob or a version that can be changed. It too shares pages.", forms: []form{
		{signature: "proc( pntr -> pntr )", run: func(l *Library, a []word) word { return l.Blobs.Copy(a[0]) }},
	}},
	{name: "blob.utilisation", help: "How full the blob's pages are, from 0 to 1.", forms: []form{
		{signature: "proc( pntr -> real )", run: func(l *Library, a []word) word { return object.FromReal(l.Blobs.Utilisation(a[0])) }},
	}},
}
