package bytecode

import (
	"fmt"
	"strconv"
	"strings"
)

// Names says which slots of a procedure hold its variables, for those who look at a saved stack. No
// instruction depends on it, and code from the first release has none. Each line is a name, its
// slot, and the instructions from which and before which it is in scope. Then comes a line for
// each capture, which is a ^ and its Home.
//
// It is encoded as a last Line with no file and no number, which any machine can pass over.
type Names string

// AppendName appends one line of Names.
func AppendName(names []byte, name string, slot, from, to int) []byte {
	names = append(names, name...)
	for _, n := range [...]int{slot, from, to} {
		names = strconv.AppendInt(append(names, ' '), int64(n), 10)
	}
	return append(names, '\n')
}

// At returns the names that are in scope at an instruction, by slot.
func (n Names) At(pc int) map[int]string {
	bySlot := map[int]string{}
	for line := range strings.Lines(string(n)) {
		var name string
		var slot, from, to int
		if _, err := fmt.Sscan(line, &name, &slot, &from, &to); err == nil && from <= pc && pc < to {
			bySlot[slot] = name
		}
	}
	return bySlot
}

// A Home tells a captured variable from others of its name. It is the file outside whose blocks
// the variable is declared, or one of these.
type Home string

// The homes that are not the names of files.
const (
	UnknownHome Home = ""
	OwnFile     Home = "."
	InnerHome   Home = "/" // a block, a loop or a procedure
)

// AppendHome appends that of the next capture.
func AppendHome(names []byte, h Home) []byte {
	return append(append(append(names, '^'), strings.ReplaceAll(string(h), "\n", " ")...), '\n')
}

// Homes returns that of each capture.
func (p *Proc) Homes() []Home {
	homes := make([]Home, 0, len(p.Captures))
	for line := range strings.SplitSeq(string(p.Names), "\n") {
		if home, ok := strings.CutPrefix(line, "^"); ok {
			homes = append(homes, Home(home))
		}
	}
	return append(homes, make([]Home, len(p.Captures))...)[:len(p.Captures)]
}

// TakeCaptures gives p those of another procedure, in place of its own.
func (p *Proc) TakeCaptures(other *Proc) {
	slots, _, _ := strings.Cut(string(p.Names), "^")
	names := []byte(slots)
	for _, home := range other.Homes() {
		names = AppendHome(names, home)
	}
	p.Captures, p.Names = other.Captures, Names(names)
}

func (p *Proc) linesAndNames() []Line {
	if p.Names == "" {
		return p.Lines
	}
	return append(p.Lines[:len(p.Lines):len(p.Lines)], Line{Text: string(p.Names)})
}

func (p *Proc) setLinesAndNames(lines []Line) {
	if last := len(lines) - 1; last >= 0 && lines[last].Text != "" && lines[last] == (Line{Text: lines[last].Text}) {
		lines, p.Names = lines[:last], Names(lines[last].Text)
	}
	if len(lines) > 0 {
		p.Lines = lines
	}
}
