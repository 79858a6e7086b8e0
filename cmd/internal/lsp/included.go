package lsp

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/outline"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/textfile"
)

// A file that is only ever included uses the names of the program around it, its host. So one that
// has errors by itself is seen as part of a host, if it has any.

// findIncluders returns the text of each source on the disk that may include another, by path.
func (s *snapshot) findIncluders() map[string]string {
	texts := map[string]string{}
	paths, _ := s.sources()
	for _, path := range paths {
		if !isRegular(path) {
			continue
		}
		data, _ := engine.ReadFile(path)
		if text, err := textfile.Decode(data); err == nil && strings.Contains(text, "include") {
			texts[path] = text
		}
	}
	return texts
}

// viewAround returns a view whose main file is at a path, with the names of its host if it needs one.
func (s *snapshot) viewAround(path string) *view {
	own := s.viewOf(path)
	if own.Main == nil || !own.HasErrors() {
		return own
	}
	host := s.hostOf(path)
	if host == nil {
		return own
	}
	// Of the other files, only those that this one reads are its concern.
	concerns := map[string]bool{path: true}
	for _, p := range own.Problems {
		if p.Pos != 0 {
			concerns[own.placeOf(p.Pos).path] = true
		}
	}
	part := *host.Outline
	part.Main = host.includedAs(path)
	part.Problems = slices.DeleteFunc(slices.Clone(part.Problems), func(p outline.Problem) bool { return p.Pos == 0 || !concerns[host.placeOf(p.Pos).path] })
	v := newView(s, &part)
	v.whole = host
	return v
}

// hostOf checks only the sources that name a file, and those that name one of its hosts.
func (s *snapshot) hostOf(path string) (best *view) {
	texts := maps.Clone(s.includers())
	for path, d := range s.documents {
		texts[path] = d.text
	}
	others := slices.Sorted(maps.Keys(texts))
	for named := []string{path}; len(named) > 0; named = named[1:] {
		for _, other := range others {
			if !strings.Contains(texts[other], filepath.Base(named[0])+`"`) || !strings.Contains(texts[other], "include") {
				continue
			}
			delete(texts, other)
			if v := s.viewOf(other); v.includedAs(path) != nil {
				if named = append(named, other); best == nil || v.IsBetterHost(best.Outline) {
					best = v
				}
			}
		}
	}
	return best
}

// includedAs returns the file at a path, if the view's main file includes it.
func (v *view) includedAs(path string) *source.File {
	for _, file := range v.Included {
		if v.placeOf(file.Base).path == path {
			return file
		}
	}
	return nil
}
