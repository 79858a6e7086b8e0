package browse

import (
	"bytes"
	_ "embed"
	"errors"
	"html/template"
	"io"
	"net/http"
	"net/url"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/pvm/pvm/cmd/internal/inspect"
	"github.com/pvm/pvm/internal/printable"
	"github.com/pvm/pvm/pstore"
)

var (
	//go:embed pages.html
	pagesHTML string
	//go:embed style.css
	styleCSS []byte
)

func parseTemplates() *template.Template {
	return template.Must(template.New("").Funcs(template.FuncMap{
		"step": inspect.Step, "key": inspect.KeyPath, "count": humanize.Comma,
		"size": func(n int64) string { return humanize.Bytes(uint64(n)) },
	}).Parse(pagesHTML))
}

// A page is one request, and what its template is given.
type page struct {
	Store, Base string
	At          string // the snapshot, or "" for the newest state
	Title       string
	Body        any // of the type that the template expects

	template string
	request  *http.Request
}

func (s *Server) newPage(r *http.Request) *page {
	p := &page{Store: filepath.Base(s.store.String()), Base: s.base(), At: s.at, request: r}
	if query := r.URL.Query(); query.Has("at") {
		p.At = query.Get("at")
	}
	return p
}

func (p *page) set(template, title string, body any) {
	p.template, p.Title, p.Body = template, title, body
}

// Link returns the URL of a page in the same snapshot, given its parameters'
// names and values in turn.
func (p *page) Link(name string, parameters ...string) string {
	query := url.Values{"at": {p.At}}
	for i := 0; i < len(parameters); i += 2 {
		query.Set(parameters[i], parameters[i+1])
	}
	return p.Base + name + "?" + query.Encode()
}

// Show returns the URL of an object's page.
func (p *page) Show(key pstore.Key) string { return p.Link("show", "path", inspect.KeyPath(key)) }

// A passwordForm asks for a password, and then goes on to the page Then.
type passwordForm struct {
	Database, Then string
	Wrong          bool
}

// Hidden returns the database's name in a form that survives any browser's
// treatment of line ends and encodings.
func (f passwordForm) Hidden() string { return strconv.QuoteToASCII(f.Database) }

// fail sends the page that an error calls for.
func (s *Server) fail(w http.ResponseWriter, p *page, err error) {
	status := http.StatusInternalServerError
	p.set("error", "Cannot show that", err.Error())
	if locked, ok := errors.AsType[*inspect.LockedError](err); ok {
		status = http.StatusForbidden
		p.set("password", "Password needed", passwordForm{Database: locked.Database, Then: p.request.URL.RequestURI()[1:]})
	} else if errors.Is(err, inspect.ErrNotFound) || errors.Is(err, pstore.ErrNoSnapshot) {
		status = http.StatusNotFound
	} else if errors.Is(err, inspect.ErrPath) {
		status = http.StatusBadRequest
	}
	s.send(w, status, p)
}

func (s *Server) send(w http.ResponseWriter, status int, p *page) {
	var html bytes.Buffer
	if err := s.templates.ExecuteTemplate(&html, p.template, p); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	io.WriteString(w, printable.Text(strings.ReplaceAll(html.String(), "\r\n", "\n")))
}
