package lsp

import (
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"go.lsp.dev/protocol"

	"github.com/pvm/pvm/internal/code/outline"
	"github.com/pvm/pvm/internal/code/source"
)

// diagnose publishes the problems of the newest snapshot, again and again. It takes every open
// document, since any may import the one that has changed, but that one first.
func (s *server) diagnose(ctx context.Context) {
	var published map[string]*document
	for {
		var now *snapshot
		select {
		case now = <-s.undiagnosed:
		case <-ctx.Done():
			return
		}
		// If the editor has gone, the reading of its messages will find that.
		for path, d := range published {
			if now.documents[path] == nil {
				_ = s.client.PublishDiagnostics(ctx, &protocol.PublishDiagnosticsParams{URI: d.uri, Diagnostics: []protocol.Diagnostic{}})
			}
		}
		published = now.documents
		for i, path := range append([]string{now.edited}, slices.Sorted(maps.Keys(published))...) {
			if d := published[path]; d != nil && (i == 0 || path != now.edited && len(s.undiagnosed) == 0) {
				_ = s.client.PublishDiagnostics(ctx, &protocol.PublishDiagnosticsParams{
					URI: d.uri, Version: protocol.NewOptional(d.version), Diagnostics: now.viewAround(path).diagnostics(),
				})
			}
		}
	}
}

func (v *view) diagnostics() []protocol.Diagnostic {
	list := []protocol.Diagnostic{}
	for _, p := range v.Problems {
		d := protocol.Diagnostic{Severity: protocol.DiagnosticSeverityError, Source: protocol.NewOptional("pvm"), Message: protocol.String(p.Message)}
		if p.Warning {
			d.Severity = protocol.DiagnosticSeverityWarning
		}
		if v.isMain(p.Pos) {
			d.Range = v.wordAt(p.Pos)
		} else if p.Pos != 0 && p.Warning {
			continue
		} else if p.Pos != 0 {
			d.Range, d.Message = v.fromAfar(p)
		}
		list = append(list, d)
	}
	return list
}

// wordAt returns the name or number that starts at a position, or else one character.
func (v *view) wordAt(pos source.Pos) protocol.Range {
	rest := v.Main.Text[pos-v.Main.Base:]
	word := nameAfter(rest)
	if r, size := utf8.DecodeRuneInString(rest); word == "" && r != '\n' {
		word = rest[:size]
	}
	return v.span(pos, pos+source.Pos(len(word)))
}

// fromAfar shows an error in another file at the place that names that, or else at the start.
func (v *view) fromAfar(p outline.Problem) (at protocol.Range, message protocol.String) {
	name := filepath.Base(v.Sources.FileOf(p.Pos).Name)
	if i := strings.Index(v.Main.Text, name+`"`); i >= 0 {
		at = v.pageOf(v.Main).span(i, i+len(name))
	}
	return at, protocol.String(fmt.Sprintf("%s:%d: %s", name, v.span(p.Pos, p.Pos).Start.Line+1, p.Message))
}
