package repl

import (
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/outline"
	"github.com/pvm/pvm/internal/code/types"
)

// maxCandidates is as many as are worth listing.
const maxCandidates = 100

// A completer is what Tab does. It runs while the loop waits for the line.
type completer struct{ *loop }

// Do returns the ways in which the word before the cursor may go on, and the
// word's length. With no word there, Tab indents.
func (c completer) Do(line []rune, cursor int) (endings [][]rune, length int) {
	start := cursor
	for start > 0 && types.IsNameChar(line[start-1]) {
		start--
	}
	before, word := string(line[:start]), string(line[start:cursor])
	if strings.TrimSpace(before+word) == "" {
		return [][]rune{[]rune("   ")}, 0
	}
	words := slices.DeleteFunc(c.candidates(before, word), func(w string) bool { return !strings.HasPrefix(w, word) })
	slices.Sort(words)
	if words = slices.Compact(words); len(words) > maxCandidates {
		// The first and the last decide what all have in common.
		words = append(words[:maxCandidates-1], words[len(words)-1])
	}
	for _, w := range words {
		endings = append(endings, []rune(w[len(word):]))
	}
	return endings, cursor - start
}

func (c completer) candidates(before, word string) (words []string) {
	if strings.TrimSpace(before) == ":" {
		for _, command := range commands() {
			words = append(words, command.name)
		}
		return words
	}
	// A field can stand only in brackets. Trouble with the store is left for the
	// entry to report.
	inBrackets := strings.Count(before, "(") > strings.Count(before, ")")
	words, _ = c.session.Words(word, false)
	if inBrackets {
		fields, _ := c.session.Words(word, true)
		words = append(words, fields...)
	}
	for _, s := range c.engine.Library.Standards() {
		if words = append(words, s.Name); s.Class != nil && inBrackets {
			for _, f := range s.Class.Fields {
				words = append(words, f.Name)
			}
		}
	}
	return append(words, strings.Fields(outline.Keywords)...)
}
