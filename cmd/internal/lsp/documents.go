package lsp

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"go.lsp.dev/protocol"
	"go.lsp.dev/uri"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/lang"
)

// A document is a text that the editor has open.
type document struct {
	*page
	uri     uri.URI
	version int32
}

// A snapshot is the open documents at one moment, over the files on the disk.
type snapshot struct {
	documents map[string]*document // by path
	edited    string               // the path of the one that has changed last
	folders   []string             // of the workspace
	// includers is findIncluders, which is too slow to repeat for each key that is typed.
	includers func() map[string]string

	mu    sync.Mutex
	views map[string]func() *view
	disk  map[string][]byte // what the views have read there
}

func newSnapshot(documents map[string]*document, folders []string) *snapshot {
	s := &snapshot{documents: documents, folders: folders, views: map[string]func() *view{}, disk: map[string][]byte{}}
	s.includers = sync.OnceValue(s.findIncluders)
	return s
}

func isRegular(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// read takes only regular files, since the standard input is the editor's.
func (s *snapshot) read(path string) ([]byte, error) {
	if d := cmp.Or(s.documents[path], s.documents[filepath.Clean(path)]); d != nil {
		return []byte(d.text), nil
	} else if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file", path)
	}
	text, err := engine.ReadFile(path)
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, seen := s.disk[path]; !seen {
		s.disk[path] = text
	}
	return text, err
}

// isStale reports whether a file that has been read has changed since.
func (s *snapshot) isStale() bool {
	s.mu.Lock()
	disk := maps.Clone(s.disk)
	s.mu.Unlock()
	for path, text := range disk {
		if now, _ := s.read(path); !bytes.Equal(now, text) {
			return true
		}
	}
	return false
}

func (s *snapshot) options() lang.Options {
	o := lang.Options(engine.CompilerOptions(false, true, nil))
	o.ReadFile = s.read
	return o
}

// viewOf checks a file, or returns what was found before.
func (s *snapshot) viewOf(path string) *view {
	s.mu.Lock()
	if s.views[path] == nil {
		s.views[path] = sync.OnceValue(func() *view {
			text, _ := s.read(path)
			return newView(s, lang.Survey(path, text, s.options()))
		})
	}
	survey := s.views[path]
	s.mu.Unlock()
	return survey()
}

func (s *snapshot) uriOf(path string) uri.URI {
	if d := s.documents[path]; d != nil {
		return d.uri
	}
	return uri.File(path)
}

// update makes a new snapshot, in which a path has a document, or with nil has none.
func (s *server) update(path string, d *document) {
	documents := maps.Clone(s.documents)
	if documents[path] = d; d == nil {
		delete(documents, path)
	}
	old := s.snapshot
	s.snapshot = newSnapshot(documents, s.folders)
	s.edited = path
	if wasTyped := d != nil && old.documents[path] != nil && d != old.documents[path]; wasTyped {
		s.includers = old.includers
	}
	select {
	case <-s.undiagnosed:
	default:
	}
	s.undiagnosed <- s.snapshot
}

func (s *server) DidOpen(_ context.Context, p *protocol.DidOpenTextDocumentParams) error {
	d := p.TextDocument
	s.update(pathOf(d.URI), &document{newPage(strings.TrimPrefix(d.Text, "\ufeff")), d.URI, d.Version})
	return nil
}

func (s *server) DidChange(_ context.Context, p *protocol.DidChangeTextDocumentParams) error {
	path := pathOf(p.TextDocument.URI)
	if s.documents[path] == nil {
		return nil
	}
	now := s.documents[path].page
	for _, change := range p.ContentChanges {
		switch c := change.(type) {
		case *protocol.TextDocumentContentChangeWholeDocument:
			now = newPage(strings.TrimPrefix(c.Text, "\ufeff"))
		case *protocol.TextDocumentContentChangePartial:
			now = newPage(now.text[:now.offset(c.Range.Start)] + c.Text + now.text[now.offset(c.Range.End):])
		}
	}
	s.update(path, &document{now, p.TextDocument.URI, p.TextDocument.Version})
	return nil
}

func (s *server) DidClose(_ context.Context, p *protocol.DidCloseTextDocumentParams) error {
	s.update(pathOf(p.TextDocument.URI), nil)
	return nil
}

func (s *server) DidSave(context.Context, *protocol.DidSaveTextDocumentParams) error {
	s.reread()
	return nil
}

func (s *server) DidChangeWatchedFiles(context.Context, *protocol.DidChangeWatchedFilesParams) error {
	s.update(s.edited, s.documents[s.edited]) // a file that has not been read may now include one that is open
	return nil
}

// reread forgets what has been read from the disk, if that has changed.
func (s *server) reread() {
	if s.isStale() {
		s.update(s.edited, s.documents[s.edited])
	}
}

// Formatting replaces only the lines from the first that changes to the last.
func (s *server) Formatting(_ context.Context, p *protocol.DocumentFormattingParams) ([]protocol.TextEdit, error) {
	path, edits := pathOf(p.TextDocument.URI), []protocol.TextEdit{}
	d := s.documents[path]
	if d == nil {
		return edits, nil
	}
	formatted, err := lang.Format(path, []byte(d.text), s.options())
	if err != nil || string(formatted) == d.text {
		return edits, nil // the diagnostics tell of any mistake
	}
	before, after, from, to := strings.SplitAfter(d.text, "\n"), strings.SplitAfter(string(formatted), "\n"), 0, len(d.text)
	for ; len(before) > 0 && len(after) > 0 && before[0] == after[0]; before, after = before[1:], after[1:] {
		from += len(before[0])
	}
	for b, a := len(before)-1, len(after)-1; min(a, b) >= 0 && before[b] == after[a]; b, a = b-1, a-1 {
		to, after = to-len(before[b]), after[:a]
	}
	return append(edits, protocol.TextEdit{Range: d.span(from, to), NewText: strings.Join(after, "")}), nil
}
