package types

import (
	"fmt"
	"strings"
)

// Limits on one type.
const (
	MaxDepth  = 1000    // levels of types within types
	MaxLength = 1 << 20 // bytes of its spelling
)

var simple = [...]Type{Int, Real, Bool, String, Pntr, File, Pic, Pixel, Image, ConstImage}

// Check reports an error unless t is the canonical spelling of the type of a
// value or of a cell, within the limits.
func (t Type) Check() error {
	if len(t) > MaxLength {
		return fmt.Errorf("a type is longer than %d bytes", MaxLength)
	}
	r := typeReader{rest: string(t)}
	r.take("&")
	if !r.readType(0) || r.rest != "" {
		if r.tooDeep {
			return fmt.Errorf("a type is nested more than %d levels deep", MaxDepth)
		}
		return fmt.Errorf("%.60q is not a type", string(t))
	}
	return nil
}

type typeReader struct {
	rest    string
	tooDeep bool
}

func (r *typeReader) take(prefix string) (found bool) {
	r.rest, found = strings.CutPrefix(r.rest, prefix)
	return found
}

func (r *typeReader) readType(depth int) bool {
	switch {
	case depth > MaxDepth:
		r.tooDeep = true
		return false
	case !strings.HasPrefix(r.rest, "*"+channelStart) && r.take("*c"), r.take("*"):
		return r.readType(depth + 1)
	case r.take(listStart), r.take(channelStart):
		return r.readType(depth+1) && r.take(collectionEnd)
	case r.take(mapStart):
		return (r.take("int,") || r.take("real,") || r.take("string,") || r.take("bool,")) && r.readType(depth+1) && r.take(collectionEnd)
	case r.take("proc()"):
		return true
	case r.take("proc( -> "):
		return r.readType(depth+1) && r.take(" )")
	case r.take("proc( "):
		for more := true; more; more = r.take(",") {
			if !r.readType(depth + 1) {
				return false
			}
		}
		return (!r.take(" -> ") || r.readType(depth+1)) && r.take(" )")
	}
	for _, t := range simple {
		if r.take(string(t)) {
			return true
		}
	}
	return false
}
