package repl

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/chzyer/readline"

	"github.com/pvm/pvm/internal/printable"
)

// A display draws the line that is being edited. readline would place the cursor by
// counting runes, so its output comes here and goes no further: the line is taken from
// its calls of Paint, and the panel, which is a search or a list of completions, from
// what it writes.
//
// Between calls, the terminal's cursor is at the line's cursor.
type display struct {
	screen  *os.File
	palette palette

	mu     sync.Mutex
	prompt string
	open   bool // a line is being edited
	frozen bool // what readline paints is about to be replaced
	draft
	panel   string
	written []byte // by readline, since it last painted
	shown   *frame // nil if nothing is on the screen
}

// A frame is a line divided into the rows of a screen.
type frame struct {
	draft
	width     int
	rows      []string // the first lacks the prompt; all but the last are full
	cursorRow int
	left      string // what is before the cursor in its row
	top       int    // the first row that is drawn
	panel     string
}

// layOut paints each character apart, so that any start of a row can be written by itself.
func layOut(d draft, width int, p palette) *frame {
	f, column, colours := &frame{draft: d, width: width}, len(prompt), p.coloursOf(d.text)
	var row strings.Builder
	endRow := func() {
		f.rows = append(f.rows, row.String()+strings.Repeat(" ", max(width-column, 0)))
		row.Reset()
		column = 0
	}
	// One column more is for a cursor at the end.
	for i, r := range slices.Concat(d.text, []rune{' '}) {
		r = drawnAs(r)
		if column+printable.Width(r) > width {
			endRow()
		}
		if i == d.cursor {
			f.cursorRow, f.left = len(f.rows), row.String()
		}
		if i < len(d.text) {
			row.WriteString(p.paint(colours[i], string(r)))
			column += printable.Width(r)
		}
	}
	f.rows = append(f.rows, row.String())
	return f
}

func drawnAs(r rune) rune {
	switch string(r) {
	case lineEndMark:
		return '↵'
	case tabMark:
		return ' '
	}
	return printable.Rune(r)
}

func (d *display) size() (width, height int) {
	width, height, _ = readline.GetSize(int(d.screen.Fd()))
	return cmp.Or(max(width, 0), 80), cmp.Or(max(height, 0), 24)
}

// draw brings the screen up to date. Of a line that is taller than the screen it shows
// the part around the cursor, unless the whole is wanted.
func (d *display) draw(whole bool) {
	if !d.open || d.frozen {
		return
	}
	width, height := d.size()
	f, old := layOut(d.draft, width, d.palette), d.shown
	f.panel = d.panel
	panel := slices.Collect(strings.Lines(d.panel))
	panel = panel[:min(len(panel), height-min(len(f.rows), (height+1)/2))]
	if height -= len(panel); whole {
		height = len(f.rows)
	} else if old != nil {
		f.top = max(min(old.top, f.cursorRow, len(f.rows)-height), f.cursorRow-height+1, 0)
	} else {
		f.top = max(f.cursorRow-height+1, 0)
	}
	d.shown = f
	if added, ok := f.extends(old); ok {
		d.screen.WriteString(added)
		return
	}

	var out strings.Builder
	up := func(rows int) {
		if out.WriteString("\r"); rows > 0 {
			fmt.Fprintf(&out, "\x1b[%dA", rows)
		}
	}
	promptOf := func(row int) string { return [...]string{d.prompt, ""}[min(row, 1)] }
	if old != nil && old.width != width {
		old = layOut(old.draft, width, d.palette) // as the terminal has folded it again
		old.top = max(old.cursorRow-height+1, 0)
	}
	if old != nil {
		up(old.cursorRow - old.top)
		// Erasing from the top corner would make tmux copy the screen to its history.
		out.WriteString(" \x1b[J\r")
	}
	bottom := min(len(f.rows), f.top+height) - 1
	out.WriteString(promptOf(f.top) + strings.Join(f.rows[f.top:bottom+1], ""))
	if bottom > f.top && f.rows[bottom] == "" {
		out.WriteString(" \r") // a terminal starts a row only for a character
	}
	if len(panel) > 0 {
		// With wrapping off, each line of the panel takes one row.
		out.WriteString("\n\x1b[?7l" + strings.TrimSuffix(strings.Join(panel, ""), "\n") + "\x1b[?7h")
	}
	// Writing up to the cursor finds its column even if the terminal has other widths.
	if f.cursor < len(f.text) || len(panel) > 0 {
		up(bottom + len(panel) - f.cursorRow)
		out.WriteString(promptOf(f.cursorRow) + f.left)
	}
	d.screen.WriteString(out.String())
}

// extends returns what a frame adds at the cursor of the old one, if that is all that differs.
func (f *frame) extends(old *frame) (added string, ok bool) {
	if old == nil || old.width != f.width || old.top != f.top || old.panel != f.panel || old.cursorRow != f.cursorRow {
		return "", false
	}
	if slices.Equal(old.rows, f.rows) && old.left == f.left {
		return "", true
	}
	if old.cursor < len(old.text) || f.cursor < len(f.text) || !slices.Equal(old.rows[:old.cursorRow], f.rows[:f.cursorRow]) {
		return "", false
	}
	return strings.CutPrefix(f.left, old.left)
}

// Paint is how readline shows its line. One that ends in a line feed is finished.
func (d *display) Paint(text []rune, cursor int) []rune {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.draft, d.panel, d.written = draft{slices.Clone(text), cursor}, "", nil
	if n := len(text) - 1; n >= 0 && text[n] == '\n' {
		d.draft = draft{d.text[:n], n}
		d.leave()
		d.open = false
	}
	d.draw(false)
	return nil
}

// readline erases what is below the line, writes a panel there, and moves back up.
var panelPattern = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?s).*\x1b\[J(.*?)\r?\x1b\[\d+A`) })

// Write takes readline's output.
func (d *display) Write(p []byte) (int, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.written = append(d.written, p...)
	if found := panelPattern().FindSubmatch(d.written); found != nil {
		// The only commands in a panel are readline's own, which mark a choice.
		parts := strings.Split(string(found[1]), escape)
		for i := range parts {
			parts[i] = printable.Text(parts[i])
		}
		d.panel, d.written = strings.Join(parts, escape), nil
		d.draw(false)
	}
	return len(p), nil
}

// leave moves to a new row, below all of the line.
func (d *display) leave() {
	if !d.open || d.shown == nil {
		return
	}
	cursor := d.cursor
	d.cursor, d.frozen = len(d.text), false
	d.draw(true)
	if f := d.shown; len(f.rows) == 1 || f.left != "" {
		d.screen.WriteString("\n")
	}
	d.cursor, d.shown = cursor, nil
}

func (d *display) locked(change func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	change()
}

// begin starts a line, and end leaves it if readline has not.
func (d *display) begin(prompt string) {
	d.locked(func() { d.prompt, d.open, d.frozen, d.draft, d.shown = prompt, true, false, draft{}, nil })
}

func (d *display) end() {
	d.locked(func() {
		d.leave()
		d.open = false
	})
}

// redraw draws the line afresh, where others have left the cursor.
func (d *display) redraw() {
	d.locked(func() {
		d.screen.WriteString("\r")
		d.shown = nil
		d.draw(false)
	})
}

// clear empties the screen. The line is drawn again when readline next paints.
func (d *display) clear() {
	d.locked(func() {
		d.screen.WriteString("\x1b[H\x1b[2J")
		d.shown = nil
	})
}

func (d *display) hasPanel() (has bool) {
	d.locked(func() { has = d.panel != "" })
	return has
}
