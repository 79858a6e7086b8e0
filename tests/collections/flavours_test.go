package collections

import (
	"fmt"
	"strings"

	"github.com/pvm/pvm/internal/testkit/enginetest"
)

// A coding is how a type of the language stands for the ints of the model.
type coding struct {
	name, typ string
	encode    string // a clause in the int n
	decode    string // a clause in x, of the type
	span      int    // how many ints it can stand for
}

const plenty = 1 << 30

// Every seventh string is too long to be stored inside its holder.
const (
	toText   = `iformat( 1000000000 + n ) ++ ( if n rem 7 = 0 then padding else "" )`
	fromText = `truncate( parse.number( x( 1|10 ) ) ) - 1000000000`
)

var pointers = coding{"pntr", "pntr", "item( n )", "x( id )", plenty}

var elementCodings = []coding{
	{"int", "int", "n - 9", "x + 9", plenty},
	{"string", "string", toText, fromText, plenty},
	{"nil", "pntr", "if n = 0 then nil else item( n )", "if x = nil then 0 else x( id )", 5},
	{"real", "real", "float( n ) / 4", "truncate( x * 4 )", plenty},
	{"bool", "bool", "n = 1", "if x then 1 else 0", 2},
	{"proc", "proc( -> int )", "proc( -> int ) ; n", "x()", plenty},
	{"list", "list[ int ]", "list[ int ]( 0,n )", "x( 2 )", plenty},
	{"map", "map[ string,int ]", `map[ string,int ]( "n" : n )`, `x( "n" )`, plenty},
	pointers,
}

// The codings of keys keep the order.
var (
	denseKeys  = coding{"dense", "int", "n - 70", "x + 70", plenty}
	stringKeys = coding{"string", "string", toText, fromText, plenty}
	keyCodings = []coding{
		denseKeys, stringKeys,
		{"sparse", "int", "( n - 70 ) * 1099511627777", "x div 1099511627777 + 70", plenty},
		{"mixed", "int", "if n < 20 then -maxint - 1 + n else if n < 100 then n * 3 else maxint - 100000 + n",
			"if x < 0 then x + maxint + 1 else if x < 300 then x div 3 else x - maxint + 100000", plenty},
		{"short", "string", "iformat( 1000000000 + n )", fromText, plenty},
		{"real", "real", "float( n - 70 ) / 8", "truncate( x * 8 ) + 70", plenty},
		{"bool", "bool", "n = 1", "if x then 1 else 0", 2},
	}
)

// A flavour is the types of one seed's list and map.
type flavour struct {
	key, element coding
	view         string // s.map or i.map, if the map is a side of a table
}

// flavourOf goes through every coding in the first few seeds, and later through every pair.
func flavourOf(seed uint64) flavour {
	f := flavour{key: keyCodings[seed%uint64(len(keyCodings))], element: elementCodings[seed%uint64(len(elementCodings))]}
	switch seed % 22 {
	case 10:
		return flavour{stringKeys, pointers, "s.map"}
	case 11:
		return flavour{denseKeys, pointers, "i.map"}
	}
	return f
}

func (f flavour) String() string {
	return strings.TrimSpace(fmt.Sprintf("%s to %s %s", f.key.name, f.element.name, f.view))
}

func (f flavour) newList() string { return "list[ " + f.element.typ + " ]()" }

func (f flavour) newMap() string {
	if f.view != "" {
		return f.view + "( table() )"
	}
	return "map[ " + f.key.typ + "," + f.element.typ + " ]()"
}

// prelude starts every program. fold is as the model's.
func (f flavour) prelude() string {
	return enginetest.Pause + fmt.Sprintf(`structure item( int id )
let padding = %q
procedure val( int n -> %s ) ; %s
procedure num( %[2]s x -> int ) ; %[4]s
procedure key( int n -> %s ) ; %s
procedure place( %[5]s x -> int ) ; %[7]s
let sum := 0
procedure fold( int n ) ; sum := ( sum * 31 + n + 1 ) rem 1000000007
procedure tell ; { write sum," " ; sum := 0 }
persistent xs := %s
persistent m := %s
persistent turns := 0
`, strings.Repeat("-", 300), f.element.typ, f.element.encode, f.element.decode, f.key.typ, f.key.encode, f.key.decode, f.newList(), f.newMap())
}
