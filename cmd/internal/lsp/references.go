package lsp

import (
	"context"
	"io/fs"
	"iter"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"go.lsp.dev/protocol"

	"github.com/pvm/pvm/internal/code/outline"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/textfile"
)

// mostVisited bounds a search of the workspace, which may be somebody's whole home.
const mostVisited = 100_000

// sources returns the paths of the open documents, of the sources beside them, and of those in
// the workspace's folders. It reports false if it has had to leave some out.
func (s *snapshot) sources() (paths []string, complete bool) {
	found, visited := map[string]bool{}, 0
	search := func(root string, descends bool) {
		// A folder that cannot be read has nothing that could be renamed.
		_ = filepath.WalkDir(root+"/", func(path string, entry fs.DirEntry, err error) error {
			switch visited++; {
			case visited > mostVisited:
				return fs.SkipAll
			case err != nil || path == root+"/":
			case entry.IsDir() && (!descends || entry.Name()[0] == '.' || entry.Name() == "node_modules"):
				return fs.SkipDir
			case filepath.Ext(path) == ".psa" || source.IsClassic(path):
				found[path] = true
			}
			return nil
		})
	}
	for path := range s.documents {
		if found[path] = true; filepath.IsAbs(path) {
			search(filepath.Dir(path), false)
		}
	}
	for _, folder := range s.folders {
		search(folder, true)
	}
	return slices.Sorted(maps.Keys(found)), visited <= mostVisited
}

// viewsOf yields a view of each of some sources whose text passes a test.
func (s *snapshot) viewsOf(paths []string, wanted func(text string) bool) iter.Seq[*view] {
	return func(yield func(*view) bool) {
		for _, path := range paths {
			data, _ := s.read(path)
			if text, err := textfile.Decode(data); err == nil && wanted(text) && !yield(s.viewOf(path)) {
				return
			}
		}
	}
}

// A search finds the mentions of an entity, in every file that could have one.
type search struct {
	entity   *outline.Entity
	views    []*view
	complete bool
	// declarations has the entity's, those of the fields that share a selection with it, and those
	// that reach the same stored data as any of these.
	declarations map[place]bool
	stored       map[storedAs]bool
	found        map[place]protocol.Location
	standard     bool // one of the declarations is
}

// storedAs is what makes declarations in different programs the same. Classes that only share
// a name are taken to be unrelated, unless one program has both.
type storedAs struct{ name, version string }

// search finds the mentions of an entity that a view has.
func (s *snapshot) search(v *view, e *outline.Entity) *search {
	f := &search{
		entity: e, views: []*view{v.whole}, complete: true,
		declarations: map[place]bool{v.declaration(e): true}, stored: map[storedAs]bool{}, found: map[place]protocol.Location{},
	}
	if e.Pos != 0 && (e.Outermost || e.Stored != "") {
		paths, complete := s.sources()
		paths, f.complete = slices.DeleteFunc(paths, func(path string) bool { return path == v.whole.Main.Name }), complete
		// A file that reads the declaration may have a name that a new one would clash with.
		mayUse := func(text string) bool {
			return strings.Contains(text, e.Name) || strings.Contains(text, "include") || strings.Contains(text, "import")
		}
		f.views = slices.AppendSeq(f.views, s.viewsOf(paths, mayUse))
	}
	for known := -1; known != len(f.declarations)+len(f.stored); {
		known = len(f.declarations) + len(f.stored)
		for _, v := range f.views {
			f.gather(v)
		}
	}
	return f
}

// candidates returns the mentions in a view that have the entity's name.
func (f *search) candidates(v *view) (list []outline.Mention) {
	all := v.Mentions
	if f.entity.Kind == outline.Prefix {
		all = v.Prefixes
	}
	for _, m := range all {
		if m.Of.Name == f.entity.Name {
			list = append(list, m)
		}
	}
	return list
}

// declaration returns what tells an entity from any other.
func (v *view) declaration(e *outline.Entity) place {
	if e.Pos == 0 {
		return place{path: e.Forms[0].Text}
	}
	return v.placeOf(e.Pos)
}

func (f *search) gather(v *view) {
	mentions := f.candidates(v)
	sites, stored := map[source.Pos]bool{}, map[string]bool{}
	isKnown := func(e *outline.Entity) bool {
		return f.declarations[v.declaration(e)] || f.stored[storedAs{e.Stored, e.Version}]
	}
	for _, m := range mentions {
		if isKnown(m.Of) {
			sites[m.Pos], stored[m.Of.Stored] = true, m.Of.Stored != ""
		}
	}
	for _, m := range mentions {
		if e := m.Of; sites[m.Pos] || stored[e.Stored] {
			f.declarations[v.declaration(e)], f.found[v.placeOf(m.Pos)] = true, v.location(m)
			if f.standard = f.standard || e.Pos == 0; e.Stored != "" {
				f.stored[storedAs{e.Stored, e.Version}] = true
			}
		}
	}
}

func (f *search) places() []place { return slices.SortedFunc(maps.Keys(f.found), comparePlaces) }

func (s *server) References(_ context.Context, p *protocol.ReferenceParams) ([]protocol.Location, error) {
	s.reread()
	list := []protocol.Location{}
	if v, mentions := s.at(p.TextDocumentPositionParams); len(mentions) > 0 {
		f := s.search(v, mentions[0].Of)
		for _, at := range f.places() {
			if p.Context.IncludeDeclaration || !f.declarations[at] {
				list = append(list, f.found[at])
			}
		}
	}
	return list, nil
}
