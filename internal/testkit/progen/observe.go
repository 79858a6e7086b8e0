package progen

import (
	"fmt"
	"strings"
)

// digests holds, for each kind, patterns that make an int of the value ?. The
// first calls no procedure, and the last tells more values apart.
var digests = map[kind][]string{
	intKind:    {"?"},
	wideKind:   {"?"},
	boolKind:   {"( if ? then 1 else 2 )"},
	realKind:   {"{ let r = ? ; if rabs( r ) < 1e9 then truncate( r * 1e9 ) else if r > 0 then 1 else if r < 0 then 2 else 3 }", "real.sum( ? )"},
	stringKind: {`{ let s = ? ; if s = "" then 0 else length( s ) * 256 + decode( s ) }`, "string.sum( ? )"},
	pntrKind:   {"{ let p = ? ; if p = nil then 0 else p( n ) }", "pntr.sum( ?,3 )"},
	oddKind:    {"upb( ? )"},
	tableKind:  {"cardinality( ? )"},
}

// note returns a statement that adds a value of kind k to the checksum.
func (g *generator) note(value string, k kind) string {
	digest := "size( ? )"
	if patterns := digests[k.general()]; patterns != nil && g.style.calls {
		digest = patterns[len(patterns)-1]
	} else if patterns != nil {
		digest = patterns[0]
	}
	digest = strings.Replace(digest, "?", value, 1)
	if g.style.calls && g.oneIn(2) {
		return fmt.Sprintf("%[1]s := mix( %[1]s,%[2]s )", g.sum, digest)
	}
	return fmt.Sprintf("%[1]s := ( %[1]s * 31 + %[2]s rem 1000000007 ) rem 2147483647", g.sum, digest)
}

// observeAll returns a statement for each declared name among those given.
func observeAll(names []name, observe func(string, kind) string) (items []string) {
	for _, n := range names {
		if n.declared {
			items = append(items, observe(n.text, n.kind))
		}
	}
	return items
}

// print returns a statement that writes the whole of a value, and a line end.
func (g *generator) print(value string, k kind) string {
	return "{ " + g.display(value, k) + " ; print }"
}

func (g *generator) display(value string, k kind) string {
	if k == oddKind {
		k = "*int"
	}
	switch shape, _, element := k.parts(); {
	case k.general() == pntrKind:
		return "show( " + value + " )"
	case shape == tableShape:
		return g.display("i.map( "+value+" )", "map[int,pntr]") + " ; " + g.display("s.map( "+value+" )", "map[string,pntr]")
	case shape != scalar:
		key, x := g.fresh(), g.fresh()
		return fmt.Sprintf(`for %[1]s,%[2]s in %[3]s do { write " ",%[1]s,":" ; %[4]s }`, key, x, value, g.display(x, element))
	}
	return "write " + value + pick(g, "", "", " : 6")
}
