package lang

import (
	"strings"

	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// MeasureEntry returns how many of the text's lines its first entry takes, or 0
// if that entry needs more. An entry ends with the first item that ends a line
// and leaves no forward unfulfilled, or else on the line of its first mistake.
func MeasureEntry(text string, o Options, w Workspace) int {
	env := newEnvironment(o)
	env.recalled = recallFrom(w)
	end, mistaken := env.entryEnd(text)
	if start := strings.LastIndexByte(text[:max(end, 0)], '\n'); mistaken && start > 0 {
		// The mistake may belong to the next entry, or be data for this one.
		if earlier, mistaken := env.entryEnd(text[:start]); earlier >= 0 && !mistaken {
			end = earlier
		}
	}
	if end < 0 {
		return 0
	}
	return 1 + strings.Count(text[:end], "\n")
}

// entryEnd returns an offset in the last line of the first entry, or -1.
func (env *environment) entryEnd(text string) (offset int, mistaken bool) {
	file := new(source.Set).Add("", text, env.options.Classic)
	parser := syntax.NewParser(file, syntax.Nesting{}, env.meaning)
	if parser.Done() {
		return 0, false
	}
	promised := map[string]bool{}
	for !parser.Done() {
		item, err := parser.Next()
		if err != nil && err.Incomplete {
			break
		} else if err != nil {
			return int(max(err.Pos-file.Base, 0)), true
		}
		switch item := item.(type) {
		case *syntax.Forward:
			promised[item.Name.Get().Text] = true
		case *syntax.Procedure:
			delete(promised, item.Name.Text)
		}
		if end, atLineEnd := parser.Reached(); atLineEnd && len(promised) == 0 {
			return int(end - file.Base), false
		}
	}
	return -1, false
}
