package browse

import (
	"cmp"
	"io"
	"mime"
	"net/http"
	"os"
	"slices"
	"strings"
	"unicode"

	"github.com/pvm/pvm/cmd/internal/inspect"
	"github.com/pvm/pvm/internal/code/types"
)

// mostSearched is how many rows one page looks through for those that pass a filter.
const mostSearched = 100_000

// A grid is a page of a collection of structures, with a column for each field.
type grid struct {
	*inspect.Columns
	Rows     []inspect.Row
	Filter   inspect.Filter
	Searched int64
}

func filterOf(r *http.Request) inspect.Filter {
	if r.FormValue("value") == "" && r.FormValue("test") != "is" {
		return inspect.Filter{}
	}
	return inspect.Filter{Column: r.FormValue("field"), Value: r.FormValue("value"), Contains: r.FormValue("test") == "contains"}
}

// gridOf returns nil unless a page has only structures of one class, and perhaps nil. The
// boxes of persistent names do not count. Otherwise it sets the page's Next.
func gridOf(v *inspect.Viewer, page *inspect.Object, from string, f inspect.Filter) *grid {
	if !page.Kind.IsCollection() {
		return nil
	}
	g, next := &grid{Columns: v.ColumnsOf(page.Key), Filter: f}, ""
	for row := range v.Rows(page.Key, from) {
		if len(g.Rows) == pageMembers || g.Searched == mostSearched {
			next = row.Step
			break
		}
		g.Add(row)
		if _, _, isBox := v.Unbox(row.Value); f.Column == "" && (isBox || g.HasValues || len(g.Classes) > 1) {
			return nil
		}
		if g.Searched++; v.Accepts(f, g.Columns, row) {
			g.Rows = append(g.Rows, row)
		}
	}
	if len(g.Fields) == 0 {
		return nil
	}
	page.Next = next
	return g
}

// Cells returns a row's fields in the order of the columns. One that it lacks has no Step.
func (g *grid) Cells(row inspect.Row) (cells []inspect.Member) {
	for _, name := range g.Fields {
		cell, _ := row.Field(name)
		cells = append(cells, cell)
	}
	return cells
}

// IsNumber reports whether a column has numbers.
func (g *grid) IsNumber(field string) bool {
	return slices.ContainsFunc(g.Rows[:min(len(g.Rows), 1)], func(row inspect.Row) bool {
		cell, _ := row.Field(field)
		return cell.Type == types.Int || cell.Type == types.Real
	})
}

// Filtered is Link, with the filter of this page.
func (p *page) Filtered(name string, parameters ...string) string {
	for _, part := range [...]string{"field", "test", "value"} {
		if value := p.request.FormValue(part); value != "" {
			parameters = append(parameters, part, value)
		}
	}
	return p.Link(name, parameters...)
}

// download sends every row that passes the filter. They go by way of a nameless file, so
// that a slow browser does not hold the store.
func (s *Server) download(w http.ResponseWriter, r *http.Request) {
	p := s.newPage(r)
	o, contentType := inspect.Export{Format: inspect.CSV, Filters: []inspect.Filter{filterOf(r)}, Depth: inspect.DefaultDepth}, "text/csv; charset=utf-8"
	if r.FormValue("format") == "json" {
		o.Format, contentType = inspect.JSON, "application/json"
	}
	path, err := p.path()
	if err != nil {
		s.fail(w, p, err)
		return
	}
	spool, err := os.CreateTemp("", "pvm-download-")
	if err != nil {
		s.fail(w, p, err)
		return
	}
	defer spool.Close()
	err = cmp.Or(os.Remove(spool.Name()), s.view(r.Context(), p.At, func(v *inspect.Viewer) error {
		v.Export(spool, v.Resolve(path), o)
		_, err := spool.Seek(0, io.SeekStart)
		return err
	}))
	if err != nil {
		s.fail(w, p, err)
		return
	}
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": fileName(path) + "." + string(o.Format)}))
	io.Copy(w, spool)
}

func fileName(path inspect.Path) string {
	words := strings.FieldsFunc(strings.TrimSuffix(path.String(), "/value"), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return cmp.Or(strings.Join(words[max(len(words)-3, 0):], "-"), "rows")
}
