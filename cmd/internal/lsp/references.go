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
func (s *server) sources() (paths []string, complete bool) {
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
	// declarations has the entity's, and those of the fields that share a selection with it.
	declarations map[place]bool
	found        map[place]protocol.Location
}

// search returns nil if there is no name at the position.
func (s *server) search(p protocol.TextDocumentPositionParams) *search {
	v, mentions := s.at(p)
	if len(mentions) == 0 {
		return nil
	}
	e := mentions[0].Of
	f := &search{entity: e, views: []*view{v}, complete: true, declarations: map[place]bool{v.declaration(e): true}, found: map[place]protocol.Location{}}
	if e.Pos != 0 && (e.Outermost || e.Kind == outline.Field) {
		paths, complete := s.sources()
		paths, f.complete = slices.DeleteFunc(paths, func(path string) bool { return path == v.Main.Name }), complete
		mayUse := func(text string) bool { return strings.Contains(text, e.Name) || strings.Contains(text, "include") }
		f.views = slices.AppendSeq(f.views, s.viewsOf(paths, mayUse))
	}
	for known := 0; known != len(f.declarations); {
		known = len(f.declarations)
		for _, v := range f.views {
			f.gather(v)
		}
	}
	return f
}

// declaration returns what tells an entity from any other.
func (v *view) declaration(e *outline.Entity) place {
	if e.Pos == 0 {
		return place{path: e.Forms[0].Text}
	}
	return v.placeOf(e.Pos)
}

func (f *search) gather(v *view) {
	var last outline.Mention
	for _, m := range v.Mentions {
		if m.Of.Name != f.entity.Name {
			continue
		}
		if f.declarations[v.declaration(m.Of)] || m.Pos == last.Pos && f.declarations[v.declaration(last.Of)] {
			f.declarations[v.declaration(m.Of)], f.found[v.placeOf(m.Pos)] = true, v.location(m)
			if m.Pos == last.Pos {
				f.declarations[v.declaration(last.Of)] = true
			}
		}
		last = m
	}
}

func (f *search) places() []place { return slices.SortedFunc(maps.Keys(f.found), comparePlaces) }

func (s *server) References(_ context.Context, p *protocol.ReferenceParams) ([]protocol.Location, error) {
	s.reread()
	list := []protocol.Location{}
	if f := s.search(p.TextDocumentPositionParams); f != nil {
		for _, at := range f.places() {
			if p.Context.IncludeDeclaration || !f.declarations[at] {
				list = append(list, f.found[at])
			}
		}
	}
	return list, nil
}
