package lsp

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"go.lsp.dev/protocol"
	"go.lsp.dev/uri"

	"github.com/pvm/pvm/internal/code/outline"
	"github.com/pvm/pvm/internal/code/types"
)

func checkRenamable(mentions []outline.Mention) error {
	if len(mentions) == 0 || mentions[0].Of.Kind == outline.Test {
		return refusal("there is no name here to rename")
	} else if e := mentions[0].Of; e.Pos == 0 {
		return refusal("%s is a standard name, and cannot be renamed", e.Name)
	}
	return nil
}

func (s *server) PrepareRename(_ context.Context, p *protocol.PrepareRenameParams) (protocol.PrepareRenameResult, error) {
	v, mentions := s.exactlyAt(p.TextDocumentPositionParams)
	if err := checkRenamable(mentions); err != nil {
		return nil, err
	}
	return new(v.span(mentions[0].Pos, mentions[0].End)), nil
}

func (s *server) Rename(ctx context.Context, p *protocol.RenameParams) (*protocol.WorkspaceEdit, error) {
	s.reread()
	v, mentions := s.exactlyAt(p.TextDocumentPositionParams)
	if err := checkRenamable(mentions); err != nil {
		return nil, err
	}
	// The user may have typed an imported name whole.
	name := strings.TrimPrefix(p.NewName, v.prefixOf(mentions[0]))
	if !types.IsName(name) {
		return nil, refusal("%.80q is not a name", name)
	}
	f := s.search(v, mentions[0].Of)
	if !f.complete {
		return nil, refusal("the workspace has more than %d files, so some uses might be missed; open a smaller folder", mostVisited)
	} else if f.standard {
		return nil, refusal("%s also stands for a standard class or one of its fields, which cannot be renamed", f.entity.Name)
	} else if err := cmp.Or(f.checkPrefixes(name), f.checkPersistent(s.snapshot, name), f.try(s.snapshot, name)); err != nil {
		return nil, err
	}
	edit := &protocol.WorkspaceEdit{Changes: map[uri.URI][]protocol.TextEdit{}}
	for _, at := range f.places() {
		l := f.found[at]
		edit.Changes[l.URI] = append(edit.Changes[l.URI], protocol.TextEdit{Range: l.Range, NewText: name})
	}
	if f.entity.Stored != "" {
		return edit, s.client.ShowMessage(ctx, &protocol.ShowMessageParams{
			Type: protocol.MessageTypeWarning, Message: fmt.Sprintf("A store that has %s still has it under that name: see pvm migrate.", f.entity.Name),
		})
	}
	return edit, nil
}

// prefixOf returns the prefix that a mention is written with, and the point after it, or else "".
func (v *view) prefixOf(m outline.Mention) string {
	if i := slices.IndexFunc(v.Prefixes, func(p outline.Mention) bool { return p.End+1 == m.Pos }); i >= 0 {
		return v.Prefixes[i].Of.Name + "."
	}
	return ""
}

// checkPrefixes refuses a name that would seem to come from an import, whatever that offers today.
func (f *search) checkPrefixes(name string) error {
	if f.entity.Kind == outline.Prefix || f.entity.Kind == outline.Field {
		return nil
	}
	for _, v := range f.views {
		for _, p := range v.Prefixes {
			prefix := p.Of.Name + "."
			if p.Pos != p.Of.Pos || !strings.HasPrefix(name, prefix) || strings.HasPrefix(f.entity.Name, prefix) {
				continue
			}
			for at := range f.declarations {
				if at.path == v.placeOf(p.Pos).path {
					return refusal("in %s the names that start with %q are those of an import; choose another", filepath.Base(at.path), prefix)
				}
			}
		}
	}
	return nil
}

// checkPersistent refuses to give a persistent name that of another, in any program.
func (f *search) checkPersistent(s *snapshot, name string) error {
	if f.entity.Kind != outline.Persistent || name == f.entity.Name {
		return nil
	}
	paths, _ := s.sources()
	for v := range s.viewsOf(paths, func(text string) bool { return strings.Contains(text, name) }) {
		for _, m := range v.Mentions {
			if m.Of.Kind == outline.Persistent && m.Of.Name == name {
				return refusal("%s already has a persistent name %s, and the two would share a value", filepath.Base(v.placeOf(m.Of.Pos).path), name)
			}
		}
	}
	return nil
}

// try makes the change in a copy of the sources, and refuses it unless each name still means what it did.
func (f *search) try(s *snapshot, name string) error {
	texts := map[string]string{}
	for _, v := range f.views {
		for _, m := range f.candidates(v) {
			texts[v.placeOf(m.Pos).path] = v.Sources.FileOf(m.Pos).Text
		}
	}
	changed, places := maps.Clone(s.documents), f.places()
	for i := 0; i < len(places); {
		path, end := places[i].path, 0
		var text []byte
		for ; i < len(places) && places[i].path == path; i++ {
			text, end = append(append(text, texts[path][end:places[i].offset]...), name...), places[i].offset+len(f.entity.Name)
		}
		changed[path] = &document{page: newPage(string(text) + texts[path][end:])}
	}
	after := newSnapshot(changed, s.folders)
	for _, old := range f.views {
		if old.Main == nil || f.isFragment(old) {
			continue
		}
		now, file := after.viewOf(old.Main.Name), filepath.Base(old.Main.Name)
		if old.Unread != 0 && f.touches(old) {
			return refusal("%s:%d has an error of syntax, so some uses might be missed; mend that first",
				filepath.Base(old.placeOf(old.Unread).path), old.span(old.Unread, old.Unread).Start.Line+1)
		} else if added := now.errorBeyond(old); added != "" {
			return refusal("that name would cause an error in %s: %s", file, added)
		} else if !slices.Equal(bindings(old, itself), bindings(now, itself)) {
			return refusal("that name would hide another in %s, or be hidden by one", file)
		} else if !slices.Equal(bindings(old, storedName), bindings(now, storedName)) {
			return refusal("%s already has a class or a field of that name, and a store would take the two for one", file)
		}
	}
	return nil
}

// isFragment reports whether a view is of a file that makes sense only in another of the views.
func (f *search) isFragment(v *view) bool {
	path := v.placeOf(v.Main.Base).path
	return v.HasErrors() && slices.ContainsFunc(f.views, func(host *view) bool {
		return host.includedAs(path) != nil && len(host.Included) > len(v.Included)
	})
}

// touches reports whether a view has the entity.
func (f *search) touches(v *view) bool {
	return slices.ContainsFunc(f.candidates(v), func(m outline.Mention) bool { return f.declarations[v.declaration(m.Of)] })
}

// errorBeyond returns the message of an error that an earlier view lacks, if this has more than that.
func (v *view) errorBeyond(old *view) string {
	messages := func(v *view) (list []string) {
		for _, p := range v.Problems {
			if !p.Warning {
				list = append(list, p.Message)
			}
		}
		return list
	}
	before, after := messages(old), messages(v)
	if len(after) <= len(before) {
		return ""
	}
	return after[max(slices.IndexFunc(after, func(m string) bool { return !slices.Contains(before, m) }), 0)]
}

func itself(e *outline.Entity) *outline.Entity { return e }
func storedName(e *outline.Entity) string      { return e.Stored }

// bindings returns, for each mention, the index of the first whose entity has the same identity.
func bindings[I comparable](v *view, identify func(*outline.Entity) I) (list []int) {
	first := map[I]int{}
	for i, m := range v.Mentions {
		id := identify(m.Of)
		if _, seen := first[id]; !seen {
			first[id] = i
		}
		list = append(list, first[id])
	}
	return list
}
