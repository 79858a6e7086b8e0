package repl

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/chzyer/readline"
)

const (
	escape = "\x1b"
	// actionMark is given to readline in place of a key that it lacks or gets wrong.
	// The key's action goes by editor.actions.
	actionMark = '\x1f'
)

// A key is named by what it sends, in the one form that normalKey gives. Those that
// neither table has, and that are not text, do nothing.
var (
	readlineKeys = map[string]rune{
		"\r": readline.CharEnter, "\n": readline.CharEnter, "\t": readline.CharTab,
		"\x03": readline.CharInterrupt, "\x04": readline.CharDelete, "\x07": readline.CharBell,
		"\x7f": readline.CharBackspace, "\b": readline.CharBackspace,
		"\x01": readline.CharLineStart, "\x1b[H": readline.CharLineStart,
		"\x05": readline.CharLineEnd, "\x1b[F": readline.CharLineEnd,
		"\x10": readline.CharPrev, "\x1b[A": readline.CharPrev,
		"\x0e": readline.CharNext, "\x1b[B": readline.CharNext,
		"\x02": readline.CharBackward, "\x1b[D": readline.CharBackward,
		"\x06": readline.CharForward, "\x1b[C": readline.CharForward,
		"\x12": readline.CharBckSearch, "\x13": readline.CharFwdSearch,
	}
	actionKeys = map[string]func(*line){
		"\x1b[3~": (*line).deleteForward,
		"\x1bb":   (*line).backwardWord, "\x1bf": (*line).forwardWord,
		"\x1bd": (*line).killWord, "\x1b\x7f": (*line).killWordBackward, "\x17": (*line).killToSpace,
		"\x0b": (*line).killToEnd, "\x15": (*line).killToStart, "\x1b\\": (*line).deleteSpaces,
		"\x19": (*line).yank, "\x1by": (*line).yankOlder, "\x1b.": (*line).yankLastWord,
		"\x14": (*line).transpose, "\x1bt": (*line).transposeWords,
		"\x1bu": (*line).upperWord, "\x1bl": (*line).lowerWord, "\x1bc": (*line).capitalWord,
		"\x1f": (*line).undo, "\x1br": (*line).revert,
		escape: func(*line) {}, // like any action, it ends a search
	}
	// otherForms has what xterm, tmux, screen, rxvt and the Linux console send for the
	// same keys, and keys that do the same.
	otherForms = map[string]string{
		"\x1b[1~": "\x1b[H", "\x1b[7~": "\x1b[H", "\x1b[4~": "\x1b[F", "\x1b[8~": "\x1b[F", "\x1bOM": "\r",
		"\x1b[1;5D": "\x1bb", "\x1b[1;3D": "\x1bb", "\x1b[5D": "\x1bb", "\x1bOd": "\x1bb", "\x1b\x1b[D": "\x1bb", "\x1b\x1bOD": "\x1bb",
		"\x1b[1;5C": "\x1bf", "\x1b[1;3C": "\x1bf", "\x1b[5C": "\x1bf", "\x1bOc": "\x1bf", "\x1b\x1b[C": "\x1bf", "\x1b\x1bOC": "\x1bf",
		"\x1b[3;5~": "\x1bd", "\x1b[3^": "\x1bd", "\x1b\b": "\x1b\x7f", "\x1b_": "\x1b.",
		"\x18\x15": "\x1f", "\x18\x7f": "\x15",
	}
)

func normalKey(key string) string {
	switch last := key[len(key)-1:]; {
	case otherForms[key] != "":
		return otherForms[key]
	case last == "\x03" || last == "\x1a": // these two cut any sequence short
		return last
	case len(key) == 2 && key[:1] == escape:
		return strings.ToLower(key)
	case len(key) == 3 && key[:2] == "\x1bO":
		return "\x1b[" + last
	}
	return key
}

// keySize returns the length of the first key in the input, or 0 if that is unfinished.
func keySize(input []byte) int {
	endingAt := func(i int) int {
		if !utf8.FullRune(input[i:]) {
			return 0
		}
		_, size := utf8.DecodeRune(input[i:])
		return i + size
	}
	switch start := string(input[:min(len(input), 3)]); {
	case start == "":
		return 0
	case start == "\x1b[[": // a function key of the Linux console
		return endingAt(3)
	case strings.HasPrefix(start, "\x1b["), strings.HasPrefix(start, "\x1bO"):
		for i := 2; i < len(input); i++ {
			if input[i] < '0' || input[i] > '?' {
				return endingAt(i)
			}
		}
		return 0
	case start == "\x1b\x1b\x1b":
		return 2
	case input[0] != escape[0] && input[0] != '\x16' && input[0] != '\x18': // Alt, Ctrl-V and Ctrl-X
		return endingAt(0)
	case !strings.HasPrefix(start[1:], escape): // so Ctrl-X Ctrl-X is whole, and does not take the next key
		return endingAt(1)
	}
	if size := keySize(input[1:]); size > 0 {
		return 1 + size
	}
	return 0
}

// keys is the input as readline sees it: a key at a time, so that it holds nothing
// back from the entry that runs next, and with no escape sequences.
type keys struct {
	*editor
	rest    []byte // of what the last key became
	key     string // the last key
	repeats int    // how many more times it counts
}

func (k *keys) Read(p []byte) (int, error) {
	for len(k.rest) == 0 {
		if k.repeats == 0 {
			var err error
			if k.key, k.repeats, err = k.nextCountedKey(); err != nil {
				return 0, err
			}
		}
		k.rest = []byte(k.translate(k.key))
		k.repeats--
	}
	n := copy(p, k.rest)
	k.rest = k.rest[n:]
	return n, nil
}

// nextCountedKey waits for a key, and says how many times it counts: once, unless Alt
// and a number came before it. A key that leaves the line is never repeated.
func (e *editor) nextCountedKey() (key string, count int, err error) {
	const most = 1000
	for counting := false; ; counting = true {
		if key, err = e.nextKey(); err != nil {
			return "", 0, err
		}
		key = normalKey(key)
		digit, alt := strings.CutPrefix(key, escape)
		switch {
		case (alt || counting) && len(digit) == 1 && unicode.IsDigit(rune(digit[0])):
			count = min(10*count+int(digit[0]-'0'), most)
		case strings.Contains("\r\n\x03\x04\x1a", key):
			return key, 1, nil
		default:
			return key, max(count, 1), nil
		}
	}
}

// nextKey waits for a whole key. A pasted tab comes as if after Ctrl-V.
func (e *editor) nextKey() (string, error) {
	for in := e.in; ; {
		if len(e.pastedText()) == 0 {
			if err := e.findPaste(); err != nil {
				return "", err
			}
		}
		if pasted := e.pastedText(); len(pasted) > 0 {
			_, size := utf8.DecodeRune(pasted)
			return strings.Replace(string(in.take(size)), "\t", "\x16\t", 1), nil
		}
		if size := keySize(in.pending); size > 0 {
			return string(in.take(size)), nil
		}
		if string(in.pending) == escape && e.display.hasPanel() {
			if !in.fill(2 * patience) {
				return string(in.take(1)), nil
			}
		} else if err := in.await(); err != nil {
			return "", err
		}
	}
}

// translate returns what readline is given for a key.
func (e *editor) translate(key string) string {
	act := func(action func(*line)) string {
		e.actions <- action
		return string(actionMark)
	}
	if r, ok := readlineKeys[key]; ok {
		return string(r)
	} else if action, ok := actionKeys[key]; ok {
		return act(action)
	}
	switch key {
	case "\x0c":
		return act(func(*line) { e.display.clear() })
	case "\x1a":
		return act(func(*line) { e.suspend() })
	case "\x1b<":
		return strings.Repeat(string(rune(readline.CharPrev)), min(len(e.history.entries), maxHistory))
	case "\x1b>":
		return strings.Repeat(string(rune(readline.CharNext)), min(len(e.history.entries), maxHistory))
	case "\x16\t":
		return tabMark
	case "\x16\n":
		return lineEndMark
	}
	if key = strings.TrimPrefix(key, "\x16"); strings.ContainsFunc(key, unicode.IsControl) {
		return ""
	}
	return strings.ToValidUTF8(key, string(utf8.RuneError))
}
