package repl

import (
	"slices"
	"strings"
	"unicode"

	"github.com/pvm/pvm/internal/printable"
)

// A draft is a text with a cursor.
type draft struct {
	text   []rune
	cursor int
}

// A deed is a kind of key whose effect carries over to the next key.
type deed int

const (
	nothing deed = iota
	typing
	killing
	yanking
	yankingWord
	undoing
)

// A line has the editing commands that readline lacks, or that differ there from
// bash's. A character is a rune with the marks that are drawn on it, and a word is a
// run of letters and digits. No command changes a text in place.
type line struct {
	draft
	history   *history
	earlier   []draft  // for undo
	kills     [][]rune // the newest is last
	chosen    int      // the kill that a yank takes
	last, now deed     // of the last key, and of this one
	yanked    int      // how many runes the last yank put in
	age       int      // how many entries back yankLastWord found them
}

// settle notes the draft that a key has made out of before.
func (l *line) settle(before draft) {
	if l.now != undoing && !(l.now == typing && l.last == typing) && !slices.Equal(before.text, l.text) {
		l.earlier = append(l.earlier, before)
	}
	l.last, l.now = l.now, nothing
}

// forget starts the record for undo afresh.
func (l *line) forget() { l.earlier, l.last, l.now = nil, nothing, nothing }

func (l *line) undo() {
	if n := len(l.earlier); n > 0 {
		l.draft, l.earlier, l.now = l.earlier[n-1], l.earlier[:n-1], undoing
	}
}

func (l *line) revert() {
	l.earlier = l.earlier[:min(len(l.earlier), 1)]
	l.undo()
}

func isMark(r rune) bool    { return printable.Width(printable.Rune(r)) == 0 }
func inWord(r rune) bool    { return unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r) }
func outOfWord(r rune) bool { return !inWord(r) }
func isSpace(r rune) bool   { return r == ' ' || strings.ContainsRune(tabMark+lineEndMark, r) }
func notSpace(r rune) bool  { return !isSpace(r) }

// after passes forward over a run of runes for each test in turn.
func (d draft) after(i int, tests ...func(rune) bool) int {
	for _, test := range tests {
		for i < len(d.text) && test(d.text[i]) {
			i++
		}
	}
	return i
}

// before is after, backward.
func (d draft) before(i int, tests ...func(rune) bool) int {
	for _, test := range tests {
		for i > 0 && test(d.text[i-1]) {
			i--
		}
	}
	return i
}

func (d draft) nextChar(i int) int     { return d.after(min(i+1, len(d.text)), isMark) }
func (d draft) previousChar(i int) int { return max(d.before(i, isMark)-1, 0) }
func (d draft) wordEnd(i int) int      { return d.after(i, outOfWord, inWord) }
func (d draft) wordStart(i int) int    { return d.before(i, outOfWord, inWord) }

// replace puts the parts in place of a range, and the cursor after them.
func (l *line) replace(from, to int, parts ...[]rune) {
	middle := slices.Concat(parts...)
	l.draft = draft{slices.Concat(l.text[:from], middle, l.text[to:]), from + len(middle)}
}

func (l *line) forward()        { l.cursor = l.nextChar(l.cursor) }
func (l *line) backward()       { l.cursor = l.previousChar(l.cursor) }
func (l *line) forwardWord()    { l.cursor = l.wordEnd(l.cursor) }
func (l *line) backwardWord()   { l.cursor = l.wordStart(l.cursor) }
func (l *line) deleteForward()  { l.replace(l.cursor, l.nextChar(l.cursor)) }
func (l *line) deleteBackward() { l.replace(l.previousChar(l.cursor), l.cursor) }
func (l *line) deleteSpaces()   { l.replace(l.before(l.cursor, isSpace), l.after(l.cursor, isSpace)) }

func (l *line) killWord()         { l.kill(l.cursor, l.wordEnd(l.cursor)) }
func (l *line) killWordBackward() { l.kill(l.wordStart(l.cursor), l.cursor) }
func (l *line) killToSpace()      { l.kill(l.before(l.cursor, isSpace, notSpace), l.cursor) }
func (l *line) killToEnd()        { l.kill(l.cursor, len(l.text)) }
func (l *line) killToStart()      { l.kill(0, l.cursor) }

// kill cuts a range. Kills that follow one another are yanked together.
func (l *line) kill(from, to int) {
	const mostKills = 10
	cut, newest := l.text[from:to], len(l.kills)-1
	switch {
	case l.last != killing && from == to:
		return
	case l.last != killing:
		l.kills = append(l.kills[max(0, len(l.kills)-mostKills+1):], cut)
	case from < l.cursor:
		l.kills[newest] = slices.Concat(cut, l.kills[newest])
	default:
		l.kills[newest] = slices.Concat(l.kills[newest], cut)
	}
	l.replace(from, to)
	l.chosen, l.now = len(l.kills)-1, killing
}

func (l *line) yank() {
	if len(l.kills) > 0 {
		l.yanked = 0
		l.put(l.kills[l.chosen], yanking)
	}
}

func (l *line) yankOlder() {
	if l.last == yanking {
		l.chosen = (l.chosen + len(l.kills) - 1) % len(l.kills)
		l.put(l.kills[l.chosen], yanking)
	}
}

// yankLastWord inserts the last word of the last entry, or if repeated of an earlier one.
func (l *line) yankLastWord() {
	if l.age++; l.last != yankingWord {
		l.yanked, l.age = 0, 0
	}
	var word string
	if entries := l.history.entries; l.age < len(entries) {
		for word = range strings.FieldsSeq(entries[len(entries)-1-l.age]) {
		}
	}
	l.put([]rune(word), yankingWord)
}

// put inserts a text in place of what was last yanked.
func (l *line) put(text []rune, as deed) {
	l.replace(l.cursor-l.yanked, l.cursor, text)
	l.yanked, l.now = len(text), as
}

func (l *line) transpose() {
	middle := l.cursor
	if middle == len(l.text) {
		middle = l.previousChar(middle)
	}
	if from, to := l.previousChar(middle), l.nextChar(middle); from < middle {
		l.replace(from, to, l.text[middle:to], l.text[from:middle])
	}
}

func (l *line) transposeWords() {
	end := l.wordEnd(l.cursor)
	second := l.wordStart(end)
	first := l.wordStart(second)
	if gap := l.wordEnd(first); first < second && gap <= second {
		l.replace(first, end, l.text[second:end], l.text[gap:second], l.text[first:gap])
	}
}

func (l *line) upperWord()   { l.recase(unicode.ToUpper, unicode.ToUpper) }
func (l *line) lowerWord()   { l.recase(unicode.ToLower, unicode.ToLower) }
func (l *line) capitalWord() { l.recase(unicode.ToUpper, unicode.ToLower) }

func (l *line) recase(first, rest func(rune) rune) {
	from, to := l.after(l.cursor, outOfWord), l.wordEnd(l.cursor)
	word := []rune(strings.Map(rest, string(l.text[from:to])))
	if from < to {
		word[0] = first(l.text[from])
	}
	l.replace(from, to, word)
}
