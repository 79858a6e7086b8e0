package lsp

import (
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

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
	v, mentions := s.at(p.TextDocumentPositionParams)
	if err := checkRenamable(mentions); err != nil {
		return nil, err
	}
	return new(v.span(mentions[0].Pos, mentions[0].End)), nil
}

func (s *server) Rename(ctx context.Context, p *protocol.RenameParams) (*protocol.WorkspaceEdit, error) {
	s.reread()
	_, mentions := s.at(p.TextDocumentPositionParams)
	if err := checkRenamable(mentions); err != nil {
		return nil, err
	} else if !types.IsName(p.NewName) {
		return nil, refusal("%.80q is not a name", p.NewName)
	}
	f := s.search(p.TextDocumentPositionParams)
	if !f.complete {
		return nil, refusal("the workspace has more than %d files, so some uses might be missed; open a smaller folder", mostVisited)
	} else if err := f.try(s.snapshot, p.NewName); err != nil {
		return nil, err
	}
	edit := &protocol.WorkspaceEdit{Changes: map[uri.URI][]protocol.TextEdit{}}
	for _, at := range f.places() {
		l := f.found[at]
		edit.Changes[l.URI] = append(edit.Changes[l.URI], protocol.TextEdit{Range: l.Range, NewText: p.NewName})
	}
	if f.entity.Kind.IsStored() {
		return edit, s.client.ShowMessage(ctx, &protocol.ShowMessageParams{
			Type: protocol.MessageTypeWarning, Message: fmt.Sprintf("A store that has %s still has it under that name: see pvm migrate.", f.entity.Name),
		})
	}
	return edit, nil
}

// try makes the change in a copy of the sources, and refuses it unless each name still means what it did.
func (f *search) try(s *snapshot, name string) error {
	texts := map[string]string{}
	for _, v := range f.views {
		for _, m := range v.Mentions {
			if m.Of.Name == f.entity.Name {
				texts[v.placeOf(m.Pos).path] = v.Sources.FileOf(m.Pos).Text
			}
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
	after := newSnapshot(changed)
	for _, old := range f.views {
		if old.Main == nil {
			continue
		}
		now, file := after.viewOf(old.Main.Name), filepath.Base(old.Main.Name)
		if old.Unread != 0 && f.touches(old) {
			return refusal("%s:%d has an error of syntax, so some uses might be missed; mend that first",
				filepath.Base(old.placeOf(old.Unread).path), old.span(old.Unread, old.Unread).Start.Line+1)
		} else if added := now.errorBeyond(old); added != "" {
			return refusal("that name would cause an error in %s: %s", file, added)
		} else if !slices.Equal(old.bindings(), now.bindings()) {
			return refusal("that name would hide another in %s, or be hidden by one", file)
		}
	}
	return nil
}

// touches reports whether a view has the entity.
func (f *search) touches(v *view) bool {
	return slices.ContainsFunc(v.Mentions, func(m outline.Mention) bool { return m.Of.Name == f.entity.Name && f.declarations[v.declaration(m.Of)] })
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

// bindings returns, for each mention, the index of the first that has the same entity.
func (v *view) bindings() (list []int) {
	first := map[*outline.Entity]int{}
	for i, m := range v.Mentions {
		if _, seen := first[m.Of]; !seen {
			first[m.Of] = i
		}
		list = append(list, first[m.Of])
	}
	return list
}
