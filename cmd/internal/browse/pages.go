package browse

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/pvm/pvm/checkpoint"
	"github.com/pvm/pvm/cmd/internal/inspect"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// pageMembers is how many members a page lists.
const pageMembers = 50

func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	read := func(pattern string, fill func(*page, *inspect.Viewer) error) {
		mux.HandleFunc("GET "+pattern, func(w http.ResponseWriter, r *http.Request) {
			p := s.newPage(r)
			at := p.At
			if pattern == "/snapshots" {
				at = "" // a snapshot does not know of later ones
			}
			if err := s.view(r.Context(), at, func(v *inspect.Viewer) error { return fill(p, v) }); err != nil {
				s.fail(w, p, err)
			} else if png, ok := p.Body.([]byte); ok {
				w.Header().Set("Content-Type", "image/png")
				w.Write(png)
			} else {
				s.send(w, http.StatusOK, p)
			}
		})
	}
	read("/{$}", (*page).databases)
	read("/show", (*page).value)
	read("/why", (*page).why)
	read("/image", (*page).image)
	read("/classes", (*page).classes)
	read("/jobs", (*page).jobs)
	read("/stacks", (*page).stacks)
	read("/snapshots", (*page).snapshots)
	mux.HandleFunc("GET /download", s.download)
	mux.HandleFunc("POST /unlock", s.unlock)
	mux.HandleFunc("POST /lock", func(w http.ResponseWriter, r *http.Request) {
		s.unlocked.Clear()
		http.Redirect(w, r, s.newPage(r).Link(""), http.StatusSeeOther)
	})
	mux.HandleFunc("GET /style.css", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/css; charset=utf-8")
		w.Write(styleCSS)
	})
	return mux
}

func (s *Server) unlock(w http.ResponseWriter, r *http.Request) {
	p, form := s.newPage(r), passwordForm{Then: r.PostFormValue("then"), Wrong: true}
	form.Database, _ = strconv.Unquote(r.PostFormValue("database")) // no database is called ""
	err := s.view(r.Context(), p.At, func(v *inspect.Viewer) error {
		root, err := v.Unlock(form.Database, r.PostFormValue("password"))
		if err == nil {
			s.unlocked.Store(root, true)
		}
		return err
	})
	switch {
	case err == nil:
		w.Header().Set("Location", s.base()+form.Then)
		w.WriteHeader(http.StatusSeeOther)
	case fault.Is(err, fault.Password):
		p.set("password", "Password needed", form)
		s.send(w, http.StatusForbidden, p)
	default:
		s.fail(w, p, err)
	}
}

func (p *page) databases(v *inspect.Viewer) error {
	stats, err := v.Store.Stats()
	list := v.Directory()
	p.set("databases", "Databases", struct {
		Databases []inspect.Database
		Runs      []checkpoint.Run
		Stats     pstore.Stats
		Unlocked  bool
	}{list, v.Transaction.Runs(), stats, slices.ContainsFunc(list, func(db inspect.Database) bool { return db.Protected && !db.Locked })})
	return err
}

func (p *page) path() (inspect.Path, error) { return inspect.ParsePath(p.request.FormValue("path")) }

// A valuePage shows the value at a path. Object is nil if that is plain.
type valuePage struct {
	Path   inspect.Path
	Value  inspect.Value
	Object *inspect.Object
	From   string
	Grid   *grid
	Graph  *graph
}

// A crumb is one step of a path, and the path up to there.
type crumb struct{ Step, Path string }

func (b valuePage) Crumbs() (crumbs []crumb) {
	for i, step := range b.Path {
		crumbs = append(crumbs, crumb{step, b.Path[:i+1].String()})
	}
	return crumbs
}

// Below returns the path of a member. A long one starts again from this
// object's key, so that following a list makes no ever longer URL.
func (b valuePage) Below(m inspect.Member) string {
	const mostSteps = 8
	if len(b.Path) >= mostSteps {
		return inspect.KeyPath(b.Object.Key) + "/" + m.Step
	}
	return b.Path.String() + "/" + m.Step
}

func (p *page) value(v *inspect.Viewer) error {
	path, err := p.path()
	if err != nil {
		return err
	}
	body := valuePage{Path: path, Value: v.Resolve(path), From: p.request.FormValue("from")}
	if held, step, isBox := v.Unbox(body.Value); isBox && v.KindOf(held).IsCollection() {
		body.Path, body.Value = append(path, step), held
	}
	if key := body.Value.Object; key != 0 {
		// What is typed as a search is never an object's key.
		if find := p.request.FormValue("find"); strings.HasPrefix(find, "#") {
			body.From = inspect.Step(find)
		} else if find != "" {
			body.From = find
		}
		body.Object = v.Page(key, body.From, pageMembers)
		if body.Grid = gridOf(v, body.Object, body.From, filterOf(p.request)); body.Grid == nil {
			body.Graph = neighbours(v, body.Object)
		}
		for i, m := range body.Object.Members {
			if held, _, isBox := v.Unbox(m.Value); isBox {
				body.Object.Members[i].Text += ": " + held.Text
			}
		}
	}
	p.set("value", path.String(), body)
	return nil
}

func (p *page) why(v *inspect.Viewer) error {
	path, err := p.path()
	if err == nil {
		reason := v.Why(path)
		p.set("why", "What keeps "+inspect.KeyPath(reason.Object), reason)
	}
	return err
}

func (p *page) image(v *inspect.Viewer) error {
	path, err := p.path()
	if err == nil {
		p.Body = v.PNG(v.Resolve(path).Object)
	}
	return err
}

func (p *page) classes(v *inspect.Viewer) error {
	list := v.Classes(v.Store)
	slices.SortStableFunc(list, func(a, b engine.ClassUsage) int { return cmp.Compare(b.Bytes, a.Bytes) })
	p.set("classes", "Space by class", list)
	return nil
}

func (p *page) snapshots(v *inspect.Viewer) error {
	list, err := v.Store.(engine.Snapshots).Snapshots()
	p.set("snapshots", "Snapshots", list)
	return err
}
