package repl

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/pvm/pvm/lang"
)

// measure returns the length in bytes of the first entry or command in a text of
// whole lines, or 0 if it needs more. It sees past the entry's end, so a line
// that begins with else or do stays with the one before it.
func (l *loop) measure(text []byte) int {
	code, lines := strings.ReplaceAll(string(text), "\r", " "), 1
	first, _, _ := strings.Cut(code, "\n")
	name, argument, isCommand := splitCommand(first)
	if isCommand {
		code, first = argument+code[len(first):], argument
	}
	if !isBlank(first) && (!isCommand || commandNamed(name).takesCode) {
		// A command on the next line would be taken for a width: write 1 : names.
		before := beforeCommand(code)
		if lines = l.countLines(before); lines == 0 && before != code {
			lines = l.countLines(code)
		}
	}
	size := 0
	for line := range bytes.Lines(text) {
		if lines--; lines < 0 {
			break
		}
		size += len(line)
	}
	return size
}

func (l *loop) countLines(code string) int {
	lines, err := l.session.Measure(code)
	if err != nil {
		return 1 // running it will say why
	}
	return lines
}

func isBlank(line string) bool {
	line = strings.TrimSpace(line)
	return line == "" || line[0] == '!' || strings.HasPrefix(line, "#!")
}

// beforeCommand returns the lines before the first that looks like a command.
func beforeCommand(code string) string {
	size := 0
	for line := range strings.Lines(code) {
		if _, _, isCommand := splitCommand(line); isCommand && size > 0 {
			break
		}
		size += len(line)
	}
	return code[:size]
}

// readPiped reads an entry from a file or a pipe. It looks at twice as much each
// time that the entry proves unfinished, so the cost is linear. It waits only
// when it must, since the writer may be waiting for the entry's result.
func (l *loop) readPiped() (string, error) {
	in := l.Input
	var cost time.Duration // of the last look
	for size, seen := 64, 0; ; {
		for len(in.pending) < 2*size && in.fill(cost) {
		}
		text := in.lines(size)
		all := len(text) < size
		if len(text) > seen {
			started := time.Now()
			if n := l.measure(text); n > 0 && (n < len(text) || all) {
				return string(in.take(n)), nil
			} else if n == 0 {
				seen, cost = len(text), time.Since(started)
			} else {
				seen, cost = 0, 0
			}
		}
		switch {
		case len(in.pending) > lang.MaxSource:
			return "", fmt.Errorf("an entry is too large: the limit is %d MB", lang.MaxSource>>20)
		case !all:
			size = 2 * len(text)
		case in.err == io.EOF && len(text) > 0:
			return string(in.take(len(text))), nil
		case in.err != nil:
			return "", in.err
		default:
			if err := in.awaitLine(); err != nil && err != io.EOF {
				return "", err
			}
		}
	}
}

// awaitLine waits until one more line has ended, or too much is pending.
func (in *Input) awaitLine() error {
	for from := len(in.pending); bytes.IndexByte(in.pending[from:], '\n') < 0 && from <= lang.MaxSource; {
		from = len(in.pending)
		if err := in.await(); err != nil {
			return err
		}
	}
	return nil
}

// readTyped reads an entry from the editor. Lines that were pasted together are
// measured together.
func (l *loop) readTyped() (string, error) {
	var entry []byte
	defer func() { l.editor.remember(string(entry)) }()
	for {
		if len(entry) > 0 || l.editor.hasPastedLine() {
			n := l.measurePasted(entry)
			for (n == 0 || len(entry) < n) && l.editor.hasPastedLine() {
				entry = append(entry, l.editor.takePastedLine(len(entry) > 0)...)
			}
			if n > 0 && len(entry) >= n {
				return string(entry), nil
			}
		}
		line, err := l.editor.readLine(len(entry) > 0)
		if line != "" || err == nil {
			entry = append(entry, line+"\n"...)
		}
		if err == io.EOF && len(entry) > 0 && l.Input.err == nil {
			return string(entry), nil
		} else if err != nil {
			return "", err
		}
	}
}

// measurePasted measures an entry that may go on into what has been pasted.
func (l *loop) measurePasted(entry []byte) int {
	pasted := l.editor.pastedText()
	for size := 64; ; size *= 2 {
		ahead := pasted
		if end := bytes.IndexByte(pasted[min(size, len(pasted)):], '\n'); end >= 0 {
			ahead = pasted[:size+end+1]
		}
		text := append(bytes.Clone(entry), ahead...)
		n := l.measure(text)
		// An entry recalled from the history may hold several items.
		for n > 0 && n < len(entry) {
			rest := l.measure(text[n:])
			if n += rest; rest == 0 {
				n = 0
			}
		}
		if n > 0 && n < len(text) || len(ahead) == len(pasted) {
			return n
		}
	}
}
