package stdlib

import (
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/extent"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

var extentEntries = []entry{
	{name: "extent", help: "A new, empty extent: a set of objects that are stored together.", forms: []form{
		{signature: "proc( -> pntr )", run: func(l *Library, _ []word) word { return l.Extents.Make() }},
	}},
	{name: "extent.add", help: "Makes an object the last member of an extent, unless it is a member.", forms: []form{
		{signature: "proc( pntr,pntr )", run: func(l *Library, a []word) word { l.Extents.Add(a[0], a[1]); return 0 }},
	}},
	{name: "extent.remove", help: "Takes an object out of an extent, if it is a member.", forms: []form{
		{signature: "proc( pntr,pntr )", run: func(l *Library, a []word) word { l.Extents.Remove(a[0], a[1]); return 0 }},
	}},
	{name: "extent.scan", help: "Calls the procedure on each member in storage order, until it gives false. Gives the number of calls. The extent may change meanwhile.", forms: []form{
		{signature: "proc( pntr,proc( pntr -> bool ) -> int )", file: "extentscan.psa"},
	}},
	{name: "extent.sort", help: "Puts the members in order, stably, given a procedure that says whether one comes before another. The next commit stores them so.", forms: []form{
		{signature: "proc( pntr,proc( pntr,pntr -> bool ) )", file: "extentsort.psa"},
	}},
	{name: "extent.fragment", help: "Cuts an extent into column groups, named as in \"age|name,bio\", and into the rows that the procedure gives its members. The next commit stores it so.", forms: []form{
		{signature: "proc( pntr,string,proc( pntr -> int ) )", file: "extentfragment.psa"},
	}},
	{name: "extent.rows", help: "As extent.scan, for the members of one row of a fragmented extent.", forms: []form{
		{signature: "proc( pntr,int,proc( pntr -> bool ) -> int )", file: "extentrows.psa"},
	}},
	{name: "extent.ints", help: "As extent.scan, for the values of the named int field. It reads only that field's column.", forms: []form{
		{signature: "proc( pntr,string,proc( int -> bool ) -> int )", file: "extentcolumn.psa", element: types.Int},
	}},
	{name: "extent.reals", help: "As extent.ints, for a real field.", forms: []form{
		{signature: "proc( pntr,string,proc( real -> bool ) -> int )", file: "extentcolumn.psa", element: types.Real},
	}},
	{name: "extent.strings", help: "As extent.ints, for a string field.", forms: []form{
		{signature: "proc( pntr,string,proc( string -> bool ) -> int )", file: "extentcolumn.psa", element: types.String},
	}},
	{name: "extent.advise", help: "Columns for extent.fragment that suit the uses of fields recorded under --profile, or \"\" if there are none.", forms: []form{
		{signature: "proc( pntr -> string )", run: func(l *Library, a []word) word { return l.heap.String(l.Extents.Advise(a[0])) }},
	}},

	extentStep("extent.seek", "proc( pntr,int -> int )", func(l *Library, a []word) word { return l.Extents.Seek(a[0], a[1]) }),
	extentStep("extent:after", "proc( pntr,int -> int )", func(l *Library, a []word) word {
		if l.Tables.Is(a[0]) {
			fault.Throwf(fault.Class, "a loop visits one side of a table, as in for k,x in s.map( t ) or i.map( t )")
		}
		return l.Extents.Seek(a[0], a[1]+1)
	}),
	extentStep("extent.seek.row", "proc( pntr,int,int -> int )", func(l *Library, a []word) word { return l.Extents.SeekRow(a[0], a[1], a[2]) }),
	extentStep("extent.member", "proc( pntr,int -> pntr )", func(l *Library, a []word) word { return l.Extents.Member(a[0], a[1]) }),
	extentStep("extent.row.known", "proc( pntr,int -> bool )", func(l *Library, a []word) word {
		return object.FromBool(l.Extents.RowIsKnown(a[0], a[1]))
	}),
	extentStep("extent.row.of", "proc( pntr -> "+extent.RowOf+" )", func(l *Library, a []word) word { return l.Extents.RowOf(a[0]) }),
	columnStep(types.Int), columnStep(types.Real), columnStep(types.String),
	extentStep("extent.moment", "proc( -> int )", func(l *Library, _ []word) word { return l.Extents.Moment() }),
	extentStep("extent.begin", "proc( pntr,pntr -> int )", func(l *Library, a []word) word { return l.Extents.Begin(a[0], a[1]) }),
	extentStep("extent.check", "proc( string,"+extent.RowOf+" )", func(_ *Library, a []word) word {
		if extent.CheckColumns(object.Text(a[0])); a[1] == object.Nil {
			fault.Throwf(fault.Nil, "cannot fragment an extent by nullproc")
		}
		return 0
	}),
	extentStep("extent.put", "proc( pntr,int,pntr )", func(l *Library, a []word) word { l.Extents.Put(a[0], a[1], a[2]); return 0 }),
	extentStep("extent.put.in.row", "proc( pntr,int,pntr )", func(l *Library, a []word) word { l.Extents.PutInRow(a[0], a[1], a[2]); return 0 }),
	extentStep("extent.sorted", "proc( pntr,pntr,int )", func(l *Library, a []word) word {
		l.Extents.Finish(a[0], a[1], a[2], object.Nil, object.Nil)
		return 0
	}),
	extentStep("extent.fragmented", "proc( pntr,pntr,int,string,"+extent.RowOf+" )", func(l *Library, a []word) word {
		l.Extents.Finish(a[0], a[1], a[2], a[3], a[4])
		return 0
	}),
}

func extentStep(name string, signature types.Type, run func(*Library, []word) word) entry {
	return entry{name: name, hidden: true, forms: []form{{signature: signature, run: run}}}
}

func columnStep(t types.Type) entry {
	return extentStep("extent.read."+string(t), "proc( pntr,int,string,*"+t+",int -> int )", func(l *Library, a []word) word {
		return l.Extents.ReadColumn(a[0], a[1], object.Text(a[2]), t, a[3], a[4])
	})
}
