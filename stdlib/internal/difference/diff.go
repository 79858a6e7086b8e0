package difference

import (
	"slices"
	"strings"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/memory/object"
)

// A diff has so many equal lines around each change, and at most so many lines in all.
const context, mostLines = 3, 60

// diff returns the lines in which the texts of two values differ, each after a line end.
func (c Comparer) diff(got, wanted word, t types.Type) string {
	c.Limits = show.Limits{Depth: 30, Elements: 5000, Entries: 5000, Chars: 400, Bytes: 200_000}
	lines := func(value word) (lines []string) {
		if t != types.String || !strings.Contains(object.Text(got)+object.Text(wanted), "\n") {
			return c.Read(value, t).Lines(0, 0)
		}
		for line := range strings.Lines(object.Text(value)) {
			if lines = append(lines, show.Quote(line)); len(lines) == c.Elements {
				break
			}
		}
		return lines
	}
	var r reporter
	if cmp.Equal(append([]string{}, lines(wanted)...), append([]string{}, lines(got)...), cmp.Reporter(&r)) {
		return "" // they differ only beyond what is shown
	}
	return "\n   (- wanted, + got)" + r.String()
}

// A reporter takes go-cmp's edits, in place of its own text, which would be in Go's syntax.
type reporter struct {
	path  cmp.Path
	lines []string // each after its mark
}

func (r *reporter) PushStep(s cmp.PathStep) { r.path = append(r.path, s) }
func (r *reporter) PopStep()                { r.path = r.path[:len(r.path)-1] }

func (r *reporter) Report(result cmp.Result) {
	wanted, got := r.path.Last().Values()
	if result.Equal() {
		r.lines = append(r.lines, "  "+got.String())
		return
	}
	if wanted.IsValid() {
		r.lines = append(r.lines, "- "+wanted.String())
	}
	if got.IsValid() {
		r.lines = append(r.lines, "+ "+got.String())
	}
}

func (r *reporter) String() string {
	var kept []string
	for i, line := range r.lines {
		near := r.lines[max(i-context, 0):min(i+context+1, len(r.lines))]
		if len(kept) < mostLines && slices.ContainsFunc(near, func(l string) bool { return l[0] != ' ' }) {
			kept = append(kept, line)
		} else if len(kept) == 0 || kept[len(kept)-1] != "..." {
			kept = append(kept, "...")
		}
	}
	return "\n   " + strings.Join(kept, "\n   ")
}
