package lsp

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"go.lsp.dev/protocol"

	"github.com/pvm/pvm/internal/code/outline"
	"github.com/pvm/pvm/internal/code/source"
)

// A view is what the checker has found in a file and those that it reads.
type view struct {
	*outline.Outline
	snapshot *snapshot
	whole    *view // itself, unless Main is only a part of the program

	mu    sync.Mutex
	pages map[*source.File]*page
}

func newView(s *snapshot, o *outline.Outline) *view {
	v := &view{Outline: o, snapshot: s, pages: map[*source.File]*page{}}
	v.whole = v
	return v
}

// A place is a position that means the same in every view of a snapshot.
type place struct {
	path   string
	offset int
}

func comparePlaces(a, b place) int {
	return cmp.Or(cmp.Compare(a.path, b.path), cmp.Compare(a.offset, b.offset))
}

func (v *view) placeOf(pos source.Pos) place {
	file := v.Sources.FileOf(pos)
	if v.snapshot.documents[file.Name] != nil {
		return place{file.Name, int(pos - file.Base)}
	}
	return place{filepath.Clean(file.Name), int(pos - file.Base)}
}

func (v *view) pageOf(file *source.File) *page {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.pages[file] == nil {
		v.pages[file] = newPage(file.Text)
	}
	return v.pages[file]
}

func (v *view) span(from, to source.Pos) protocol.Range {
	file := v.Sources.FileOf(from)
	return v.pageOf(file).span(int(from-file.Base), min(int(to-file.Base), len(file.Text)))
}

func (v *view) location(m outline.Mention) protocol.Location {
	return protocol.Location{URI: v.snapshot.uriOf(v.placeOf(m.Pos).path), Range: v.span(m.Pos, m.End)}
}

func (v *view) isMain(pos source.Pos) bool { return pos != 0 && v.Sources.FileOf(pos) == v.Main }

// from returns the mentions that end at a position, or later.
func (v *view) from(pos source.Pos) []outline.Mention {
	i, _ := slices.BinarySearchFunc(v.Mentions, pos, func(m outline.Mention, pos source.Pos) int { return cmp.Compare(m.End, pos) })
	return v.Mentions[i:]
}

// at returns the mentions of the name that a position is in, or just after. Only a field has several.
func (s *snapshot) at(p protocol.TextDocumentPositionParams) (*view, []outline.Mention) {
	v := s.viewAround(pathOf(p.TextDocument.URI))
	if v.Main == nil {
		return v, nil
	}
	pos := v.Main.Base + source.Pos(v.pageOf(v.Main).offset(p.Position))
	// The prefix of an imported name leads to it too.
	end := pos + source.Pos(len(nameAfter(v.Main.Text[pos-v.Main.Base:])))
	later, n := v.from(pos), 0
	for n < len(later) && later[n].Pos <= end && later[n].Pos == later[0].Pos {
		n++
	}
	return v, later[:n]
}

// exactlyAt is at, but on the prefix of an import it gives that.
func (s *snapshot) exactlyAt(p protocol.TextDocumentPositionParams) (*view, []outline.Mention) {
	v, mentions := s.at(p)
	if v.Main == nil {
		return v, nil
	}
	pos := v.Main.Base + source.Pos(v.pageOf(v.Main).offset(p.Position))
	if i := slices.IndexFunc(v.Prefixes, func(m outline.Mention) bool { return m.Pos <= pos && pos <= m.End }); i >= 0 {
		return v, v.Prefixes[i : i+1]
	}
	return v, mentions
}

// definition returns where an entity is declared. For one that has a forward, that is where it has its body.
func (v *view) definition(e *outline.Entity) outline.Mention {
	for _, m := range v.from(max(e.Pos, e.Start)) {
		if m.Of == e {
			return m
		}
	}
	return outline.Mention{Pos: e.Pos, End: e.Pos + source.Pos(len(e.Name)), Of: e}
}

// help returns that of a standard name, or the comment on the lines just above a declaration.
func (v *view) help(e *outline.Entity) (text string) {
	if e.Pos == 0 || e.Kind == outline.Field || !e.Outermost && e.Start == 0 {
		return e.Help
	}
	pos := max(e.Pos, e.Start)
	file := v.Sources.FileOf(pos)
	above := file.Text[:pos-file.Base]
	for {
		end := strings.LastIndexByte(above, '\n')
		above = above[:max(end, 0)]
		comment, found := strings.CutPrefix(strings.TrimSpace(above[strings.LastIndexByte(above, '\n')+1:]), "!")
		if !found {
			return strings.TrimSpace(text)
		}
		text = strings.TrimSpace(comment) + "\n" + text
	}
}
