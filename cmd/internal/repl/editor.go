package repl

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/chzyer/readline"
)

const (
	prompt       = "> "
	continuation = ". "

	// A terminal that has been asked to puts these around what is pasted.
	askForBrackets, noBrackets = "\x1b[?2004h", "\x1b[?2004l"
	pasteStart, pasteEnd       = "\x1b[200~", "\x1b[201~"

	// readline edits one line, and takes a tab for a key. While they are being
	// edited, line ends and tabs are these characters of private use.
	lineEndMark, tabMark = "\uf8f0", "\uf8f1"
)

// An editor reads lines from a terminal. It stands between the input and
// readline, in order to tell what is pasted from what is typed.
type editor struct {
	in       *Input
	screen   *os.File
	readline *readline.Instance
	history  *history
	style    style
	brackets bool
	// behind is how much of the pending input follows what was pasted, and pasting
	// says that some of that is left.
	behind  int
	pasting bool
	key     []byte // the rest of a character that readline is being given
}

func newEditor(in *Input, screen *os.File, h *history, complete readline.AutoCompleter) (*editor, error) {
	e := &editor{in: in, screen: screen, history: h, style: styleOf(screen), brackets: os.Getenv("TERM") != "dumb"}
	var err error
	e.readline, err = readline.NewEx(&readline.Config{
		Stdin: io.NopCloser(keys{e}), Stdout: screen, AutoComplete: complete, Painter: marks{},
		HistoryLimit: maxHistory, DisableAutoSaveHistory: true, HistorySearchFold: true,
		FuncIsTerminal: func() bool { return true },
		FuncGetWidth: func() int {
			if width, _, err := readline.GetSize(int(screen.Fd())); err == nil && width > 0 {
				return width
			}
			return 80
		},
	})
	if err != nil {
		return nil, err
	}
	for _, entry := range h.entries {
		e.offer(entry)
	}
	return e, nil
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
	if e.brackets {
		fmt.Fprint(e.screen, askForBrackets)
		defer fmt.Fprint(e.screen, noBrackets)
	}
	e.readline.SetPrompt(e.prompt(continued))
	line, err := e.readline.Readline()
	if e.in.err != nil {
		return "", io.EOF // the terminal has gone, and a half-typed line must not run
	}
	return strings.NewReplacer(lineEndMark, "\n", tabMark, "\t").Replace(line), err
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

// pastedText returns the pending input that was pasted.
func (e *editor) pastedText() []byte {
	if e.pasting = e.pasting && len(e.in.pending) > e.behind; !e.pasting {
		return nil
	}
	return e.in.pending[:len(e.in.pending)-e.behind]
}

func (e *editor) hasPastedLine() bool { return bytes.IndexByte(e.pastedText(), '\n') >= 0 }

// takePastedLine shows and returns a whole pasted line. It needs no editing, and
// readline would draw it again for each character.
func (e *editor) takePastedLine(continued bool) []byte {
	line := e.in.take(bytes.IndexByte(e.pastedText(), '\n') + 1)
	fmt.Fprintf(e.screen, "%s%s", e.prompt(continued), line)
	return line
}

// discard drops what has been typed or pasted ahead.
func (e *editor) discard() { e.in.pending, e.pasting = nil, false }

// findPaste notes a paste at the head of the pending input: one in brackets, or
// from a terminal that has none, several lines of text that came at once.
func (e *editor) findPaste() error {
	in := e.in
	for in.fill(0) {
	}
	for len(in.pending) > 1 && len(in.pending) < len(pasteStart) && strings.HasPrefix(pasteStart, string(in.pending)) && in.fill(patience) {
	}
	text, after := in.pending, []byte(nil)
	if bytes.HasPrefix(text, []byte(pasteStart)) {
		for from := 0; !bytes.Contains(in.pending[from:], []byte(pasteEnd)); {
			from = max(0, len(in.pending)-len(pasteEnd))
			if err := in.await(); err != nil {
				return err
			}
		}
		text, after, _ = bytes.Cut(in.pending[len(pasteStart):], []byte(pasteEnd))
	} else if !bytes.ContainsAny(bytes.TrimRight(text, "\r\n"), "\r\n") || bytes.ContainsFunc(text, isEditingKey) {
		return nil
	}
	text = bytes.Map(func(r rune) rune {
		if r == '\r' {
			return '\n'
		} else if isEditingKey(r) {
			return utf8.RuneError
		}
		return r
	}, bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")))
	in.pending, e.behind, e.pasting = append(text, after...), len(after), true
	return nil
}

func isEditingKey(r rune) bool { return unicode.IsControl(r) && r != '\t' && r != '\r' && r != '\n' }

// keys is the input as readline sees it: a byte at a time, so that it holds
// nothing back from the entry that runs next.
type keys struct{ *editor }

func (k keys) Read(p []byte) (int, error) {
	for len(k.key) == 0 {
		if len(k.pastedText()) > 0 {
			if k.key = k.in.take(1); k.key[0] == '\t' {
				k.key = []byte(tabMark)
			}
			break
		}
		if len(k.in.pending) == 0 {
			if err := k.in.await(); err != nil {
				return 0, err
			}
		}
		if err := k.findPaste(); err != nil {
			return 0, err
		}
		if !k.pasting {
			// A Ctrl-D typed ahead arrives as a NUL, after which readline would stop for good.
			if k.key = k.in.take(1); k.key[0] == 0 {
				k.key[0] = readline.CharDelete
			}
		}
	}
	p[0], k.key = k.key[0], k.key[1:]
	return 1, nil
}

// marks draws the characters that stand for line ends and tabs.
type marks struct{}

func (marks) Paint(line []rune, _ int) []rune {
	return []rune(strings.NewReplacer(lineEndMark, "↵", tabMark, " ").Replace(string(line)))
}
