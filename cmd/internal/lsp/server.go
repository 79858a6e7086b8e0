// Package lsp serves editors by the Language Server Protocol. All that it knows of a source
// comes from the compiler's own parser and checker.
//
// Messages are handled in order, by one goroutine. Another publishes the diagnostics. The two
// share only snapshots, which an edit replaces and never changes.
package lsp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"

	"go.lsp.dev/jsonrpc2"
	"go.lsp.dev/protocol"
)

type server struct {
	protocol.UnimplementedServer
	client  protocol.Client
	version string

	*snapshot
	undiagnosed chan *snapshot // has room for one

	isShutDown bool
	exited     chan error
}

// Serve answers an editor until it says to exit, or its input ends.
func Serve(ctx context.Context, in io.Reader, out io.Writer, version string) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	// Each key typed has a file checked, and little outlives that. So it pays to collect less often.
	defer debug.SetGCPercent(debug.SetGCPercent(800))
	// protocol.NewServer would handle messages side by side, and so edits out of order.
	conn := jsonrpc2.NewConn(jsonrpc2.NewStream(pipes{in, out}), jsonrpc2.WithCodec(codec{}))
	s := &server{
		client: protocol.ClientDispatcher(conn), version: version, snapshot: newSnapshot(map[string]*document{}, nil),
		undiagnosed: make(chan *snapshot, 1), exited: make(chan error, 1),
	}
	go s.diagnose(ctx)
	conn.Go(ctx, forgiving(protocol.ServerHandler(s, jsonrpc2.MethodNotFoundHandler)))
	select {
	case err := <-s.exited:
		return err
	case <-conn.Done():
	}
	if len(s.exited) > 0 {
		return <-s.exited
	} else if err := conn.Err(); err != nil && !errors.Is(err, io.EOF) {
		return fmt.Errorf("the editor's messages cannot be read: %w", err)
	}
	return nil
}

type pipes struct {
	io.Reader
	io.Writer
}

func (pipes) Close() error { return nil }

// A codec has the protocol's own encoding, which knows its unions. The library asks for any.
type codec struct{}

func (codec) Marshal(v any) ([]byte, error)      { return protocol.Marshal(v) }
func (codec) Unmarshal(data []byte, v any) error { return protocol.Unmarshal(data, v) }

// forgiving keeps a notification that is unknown, or malformed, from ending the connection.
func forgiving(handle jsonrpc2.Handler) jsonrpc2.Handler {
	return func(ctx context.Context, r *jsonrpc2.Request) (any, error) {
		result, err := handle(ctx, r)
		if !r.IsCall() {
			return nil, nil
		}
		return result, err
	}
}

func (s *server) Initialize(_ context.Context, p *protocol.InitializeParams) (*protocol.InitializeResult, error) {
	folders, _ := p.WorkspaceFolders.Get()
	for _, f := range folders {
		s.folders = append(s.folders, pathOf(f.URI))
	}
	//lint:ignore SA1019 older editors give nothing else
	if root := p.RootURI; len(folders) == 0 && root != nil {
		s.folders = []string{pathOf(*root)}
	}
	yes := protocol.Boolean(true)
	return &protocol.InitializeResult{
		ServerInfo: protocol.ServerInfo{Name: "pvm", Version: protocol.NewOptional(s.version)},
		Capabilities: protocol.ServerCapabilities{
			TextDocumentSync:      &protocol.TextDocumentSyncOptions{OpenClose: new(true), Change: new(protocol.TextDocumentSyncKindFull), Save: yes},
			CompletionProvider:    &protocol.CompletionOptions{TriggerCharacters: []string{".", "(", ":"}},
			SignatureHelpProvider: &protocol.SignatureHelpOptions{TriggerCharacters: []string{"(", ","}},
			RenameProvider:        &protocol.RenameOptions{PrepareProvider: new(true)},
			HoverProvider:         yes, DefinitionProvider: yes, ReferencesProvider: yes, DocumentHighlightProvider: yes,
			DocumentSymbolProvider: yes, WorkspaceSymbolProvider: yes, DocumentFormattingProvider: yes,
		},
	}, nil
}

func (s *server) Shutdown(context.Context) error {
	s.isShutDown = true
	return nil
}

func (s *server) Exit(context.Context) error {
	var err error
	if !s.isShutDown {
		err = errors.New("the editor said to exit without a shutdown")
	}
	select {
	case s.exited <- err:
	default:
	}
	return nil
}

// refusal returns an error that the editor shows to its user.
func refusal(format string, args ...any) error {
	const requestFailed = -32803
	return jsonrpc2.NewError(requestFailed, fmt.Sprintf(format, args...))
}
