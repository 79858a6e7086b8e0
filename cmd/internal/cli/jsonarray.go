package cli

import "bufio"

// A jsonArray writes an indented array as its elements come, since a listing may be larger than memory.
type jsonArray struct {
	out   *bufio.Writer
	begun bool
}

func (a *jsonArray) add(element string) {
	before := "[\n  "
	if a.begun {
		before = ",\n  "
	}
	a.begun = true
	a.out.WriteString(before)
	a.out.WriteString(element)
}

func (a *jsonArray) end() {
	if a.begun {
		a.out.WriteString("\n]\n")
	} else {
		a.out.WriteString("[]\n")
	}
}
