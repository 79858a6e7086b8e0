// Package standardtest describes a few standard names of each kind. The front
// end knows them only by description, so its tests need no library or machine.
package standardtest

import (
	"strings"

	"github.com/pvm/pvm/internal/code/types"
)

// Names returns the descriptions.
func Names() []types.Standard {
	list := []types.Standard{
		{Name: "maxint", Constant: &types.Number{Type: types.Int, Int: 1<<63 - 1}},
		{Name: "pi", Constant: &types.Number{Type: types.Real, Real: 3.141592653589793}},
		{Name: "i.w", Variable: types.Int},
		{Name: "r.w", Variable: types.Int},
		{Name: "s.w", Variable: types.Int},
		{Name: "s.o", Variable: types.File},
		{Name: "int.box", Class: &types.Class{Name: "int.box", Fields: []types.Field{{Name: "int.value", Type: types.Int}}}},
		{Name: "error.record", ConstFields: true, Class: &types.Class{Name: "error.record", Fields: []types.Field{
			{Name: "error.context", Type: types.String},
			{Name: "error.fault", Type: types.String},
			{Name: "error.explain", Type: types.String},
		}}},
	}
	add := func(names string, signatures ...types.Type) {
		for name := range strings.FieldsSeq(names) {
			list = append(list, types.Standard{Name: name, Signatures: signatures})
		}
	}
	add("sin cos atan exp ln sqrt rabs", "proc( real -> real )")
	add("abs", "proc( int -> int )", "proc( real -> real )")
	add("min max", "proc( int,int -> int )", "proc( real,real -> real )")
	add("b.and b.or b.xor shift.l shift.r", "proc( int,int -> int )")
	add("b.not", "proc( int -> int )")
	add("float", "proc( int -> real )")
	add("truncate", "proc( real -> int )")
	add("length decode", "proc( string -> int )")
	add("code iformat", "proc( int -> string )")
	add("fformat", "proc( real,int,int -> string )")
	add("letter digit", "proc( string -> bool )")
	add("find.substr", "proc( string,string -> int )")
	add("lwb upb", "proc( V -> int )")
	add("sort", "proc( *T,proc( T,T -> bool ) )", "proc( list[ int ] )")
	add("size", "proc( list[ T ] -> int )", "proc( map[ K,T ] -> int )", "proc( V -> int )")
	add("has", "proc( map[ K,T ],K -> bool )")
	add("get", "proc( map[ K,T ],K,T -> T )")
	add("first.key last.key", "proc( map[ K,T ] -> K )")
	add("append", "proc( list[ T ],T )")
	add("insert", "proc( list[ T ],int,T )")
	add("pop pop.first", "proc( list[ T ] -> T )")
	add("remove", "proc( list[ T ],int )", "proc( map[ K,T ],K )")
	add("clear", "proc( map[ K,T ] )")
	add("resize", "proc( V,int,T -> V )")
	add("read peek reads read.a.line", "proc( -> string )", "proc( file -> string )")
	add("read.name", "proc( string -> string )", "proc( file,string -> string )")
	add("readi", "proc( -> int )", "proc( file -> int )")
	add("readr", "proc( -> real )", "proc( file -> real )")
	add("readb eof", "proc( -> bool )", "proc( file -> bool )")
	add("args", "proc( -> *string )")
	add("commit", "proc( -> pntr )", "proc()")
	add("transact", "proc( proc() )")
	add("line.number", "proc( -> int )")
	return list
}
