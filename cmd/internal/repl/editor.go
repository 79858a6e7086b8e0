package repl

import (
	"bytes"
	"context"
	"io"
	"os"
	"slices"
	"strings"
	"unicode"

	"github.com/chzyer/readline"

	"github.com/pvm/pvm/cmd/internal/terminal"
)

const (
	prompt       = "> "
	continuation = ". "

	// readline edits one line, and takes a tab for a key. While they are being
	// edited, line ends and tabs are these characters of private use.
	lineEndMark, tabMark = "\uf8f0", "\uf8f1"
)

// An editor reads lines from a terminal. readline keeps the line, and does the recall,
// the search and the completion. The editor stands on every side of it: keys decodes its
// input, line has the other commands, display draws, and terminal sets the modes.
//
// readline reads keys in one goroutine, and calls filter and listen in another.
type editor struct {
	in       *Input
	screen   *os.File
	terminal *terminal.Terminal
	display  *display
	readline *readline.Instance
	history  *history
	style    style
	// behind is how much of the pending input follows what was pasted, and pasting
	// says that some of that is left.
	behind  int
	pasting bool

	actions chan func(*line) // one for each actionMark that readline has yet to handle
	action  func(*line)      // that of the key which it is handling, or nil
	line    line
}

// newEditor returns an editor whose waits end with ctx.
func newEditor(ctx context.Context, in *Input, screen *os.File, h *history, complete readline.AutoCompleter) (*editor, error) {
	e := &editor{
		in: in, screen: screen, display: &display{screen: screen}, history: h, style: styleOf(screen),
		actions: make(chan func(*line), 1), line: line{history: h},
	}
	var err error
	e.readline, err = readline.NewEx(&readline.Config{
		Stdin: io.NopCloser(&keys{editor: e}), Stdout: e.display, Painter: e.display, AutoComplete: complete,
		FuncFilterInputRune: e.filter, Listener: readline.FuncListener(e.listen),
		HistoryLimit: maxHistory, DisableAutoSaveHistory: true, HistorySearchFold: true,
		FuncIsTerminal: func() bool { return true },
		FuncMakeRaw:    func() error { return nil },
		FuncExitRaw:    func() error { return nil },
		FuncGetWidth: func() int {
			width, _ := e.display.size()
			return width
		},
	})
	if err != nil {
		return nil, err
	}
	for _, entry := range h.entries {
		e.offer(entry)
	}
	modes := terminal.Config{Keyboard: in.file, Screen: screen, Resumed: e.display.redraw}
	if os.Getenv("TERM") != "dumb" {
		modes.Enter, modes.Leave = askForBrackets, noBrackets
	}
	e.terminal = terminal.Open(ctx, modes)
	return e, nil
}

func (e *editor) close() {
	e.readline.Close()
	e.terminal.Close()
}

func (e *editor) prompt(continued bool) string {
	if continued {
		return e.style.paint(bold, continuation)
	}
	return e.style.paint(bold, prompt)
}

// readLine lets the user edit a line. With readline.ErrInterrupt it returns what
// had been typed.
func (e *editor) readLine(continued bool) (string, error) {
	if err := e.terminal.Hold(); err != nil {
		return "", err
	}
	defer e.terminal.Release()
	e.takeTypedAhead()
	e.display.begin(e.prompt(continued))
	line, err := e.readline.Readline()
	e.display.end()
	// If the process is ending or the terminal has gone, a half-typed line must not run.
	if e.in.ctx.Err() != nil {
		return "", context.Cause(e.in.ctx)
	} else if e.in.err != nil {
		return "", io.EOF
	}
	if err == nil && len(e.history.entries) > 0 {
		e.offer("") // the next recall starts from the newest entry
	}
	return strings.NewReplacer(lineEndMark, "\n", tabMark, "\t").Replace(line), err
}

// takeTypedAhead reads what was typed before raw mode began, in which Linux has turned
// each Ctrl-D into a NUL.
func (e *editor) takeTypedAhead() {
	start := len(e.in.pending)
	e.in.fill(0)
	ahead := e.in.pending[start:]
	copy(ahead, bytes.ReplaceAll(ahead, []byte{0}, []byte{readline.CharDelete}))
	e.behind += len(ahead)
}

// filter sees each key before readline does. In place of one that has an action it gives
// a harmless one, after which listen runs the action.
func (e *editor) filter(key rune) (rune, bool) {
	op := e.readline.Operation
	e.display.locked(func() { e.line.draft = e.display.draft })
	switch choosing := op.IsInCompleteSelectMode(); {
	case key == actionMark:
		e.action = <-e.actions
	// To move by rows, readline divides by the completions in a row, which may be none.
	case key == readline.CharNext && choosing:
		return readline.CharForward, true
	case key == readline.CharPrev && choosing:
		return readline.CharBackward, true
	case key == readline.CharLineStart, key == readline.CharLineEnd:
		op.ExitCompleteMode(false)
	case key == readline.CharForward && !choosing:
		e.action = (*line).forward
	case key == readline.CharBackward && !choosing:
		e.action = (*line).backward
	case key == readline.CharBackspace && op.IsNormalMode():
		e.action = (*line).deleteBackward
	case key == readline.CharDelete && (len(e.line.text) > 0 || !op.IsNormalMode()):
		e.action = (*line).deleteForward
		e.readline.Terminal.KickRead() // the reader has paused, as if the line had ended
	case key == readline.CharInterrupt, key == readline.CharEnter && !choosing:
		op.ExitSearchMode(false)
		op.ExitCompleteMode(false)
	}
	if e.action == nil {
		return key, true
	}
	op.ExitCompleteMode(false)
	e.display.locked(func() { e.display.frozen = true })
	return readline.CharLineEnd, true
}

// listen sees the line after each key, and may replace it. Key 0 only starts a line.
func (e *editor) listen(text []rune, cursor int, key rune) ([]rune, int, bool) {
	if key == 0 {
		return nil, 0, false
	}
	l, before := &e.line, e.line.draft
	if action := e.action; action != nil {
		e.action = nil
		action(l)
		l.settle(before)
		e.display.locked(func() { e.display.frozen = false })
		return slices.Clone(l.text), l.cursor, true
	}
	if l.draft = (draft{text, cursor}); !unicode.IsControl(key) {
		l.now = typing
	}
	l.settle(before)
	switch key {
	case readline.CharEnter, readline.CharInterrupt, readline.CharDelete, readline.CharPrev, readline.CharNext:
		l.forget()
	}
	if e.readline.Operation.IsSearchMode() {
		l.forget()
	}
	return nil, 0, false
}

func (e *editor) suspend() {
	e.display.locked(func() {
		e.display.draft = e.line.draft
		e.display.leave()
	})
	e.terminal.Suspend()
}

// offer lets the arrow keys recall an entry, with all its lines.
func (e *editor) offer(entry string) {
	// This fails only in writing a file, and readline has been given none.
	_ = e.readline.SaveHistory(strings.NewReplacer("\n", lineEndMark, "\t", tabMark).Replace(entry))
}

func (e *editor) remember(entry string) {
	if entry = strings.TrimRight(entry, "\n"); e.history.add(entry) {
		e.offer(entry)
	}
}
