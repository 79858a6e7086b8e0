package profile

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	pprof "github.com/google/pprof/profile"

	"github.com/pvm/pvm/internal/activity"
	"github.com/pvm/pvm/internal/printable"
)

func seconds(nanoseconds int64) string { return fmt.Sprintf("%.3fs", float64(nanoseconds)/1e9) }

// Summary returns a table of the ten lines that have used the processor most, and then the machine's own work.
func (p *Profile) Summary() string {
	var all cost
	for _, c := range p.totals {
		all.add(c[:])
	}
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	row := func(c cost, format string, args ...any) {
		share := 100 * float64(c[processor]) / float64(max(all[processor], 1))
		fmt.Fprintf(w, "%9s\t%5.1f%%\t%9s\t%s\n", seconds(c[processor]), share, seconds(c[elapsed]), fmt.Sprintf(format, args...))
	}
	fmt.Fprintf(w, "%9s\t%6s\t%9s\tPROCEDURE\tLINE\n", "CPU", "", "ELAPSED")
	costs := p.byLine()
	lines := slices.SortedFunc(maps.Keys(costs), func(a, b *pprof.Location) int {
		return cmp.Or(cmp.Compare(costs[b][processor], costs[a][processor]), cmp.Compare(a.ID, b.ID))
	})
	for _, l := range lines[:min(len(lines), 10)] {
		f := l.Line[0].Function
		row(*costs[l], "%s\t%s:%d  %.60s", printable.Cell(f.Name), printable.Cell(f.Filename), l.Line[0].Line, printable.Cell(p.texts[l]))
	}
	for kind, title := range titles {
		if c := p.totals[kind]; title != "" && (c[ticks] > 0 || activity.Kind(kind) != activity.Idle) {
			row(c, "%s", title)
		}
	}
	row(all, "in all")
	w.Flush()
	return text.String()
}

// byLine returns what each line of source has cost by itself.
func (p *Profile) byLine() map[*pprof.Location]*cost {
	costs := map[*pprof.Location]*cost{}
	for _, s := range p.Sample {
		if l := s.Location[0]; l.Line[0].Line > 0 {
			costs[l] = cmp.Or(costs[l], new(cost))
			costs[l].add(s.Value)
		}
	}
	return costs
}
