package jsonvalue

import (
	"bytes"
	"encoding/json"
	"strings"

	"github.com/pvm/pvm/internal/fault"
)

// Indent gives each member of a text that Format has made a line of its own, with so
// many spaces for each level.
func (c *Codec) Indent(text []byte, spaces int) []byte {
	size := indentedSize(text, spaces)
	c.Heap.RequireRoom(size) // deep nesting makes it thousands of times longer
	indented := bytes.NewBuffer(make([]byte, 0, size))
	fault.Check(json.Indent(indented, text, "", strings.Repeat(" ", spaces)))
	return indented.Bytes()
}

func indentedSize(text []byte, spaces int) int {
	size, depth, inString := len(text), 0, false
	for i := 0; i < len(text); i++ {
		switch b := text[i]; {
		case b == '\\':
			i++
		case b == '"':
			inString = !inString
		case inString:
		case b == ':':
			size++
		case b == '[' && text[i+1] == ']', b == '{' && text[i+1] == '}':
			i++
		case b == '[' || b == '{':
			depth++
			size += 1 + depth*spaces
		case b == ']' || b == '}':
			depth--
			size += 1 + depth*spaces
		case b == ',':
			size += 1 + depth*spaces
		}
	}
	return size
}
