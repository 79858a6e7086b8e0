package lsp

import (
	"context"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.lsp.dev/jsonrpc2"
	"go.lsp.dev/protocol"
	"go.lsp.dev/uri"

	"github.com/pvm/pvm/internal/testkit/soak"
)

// An editor is a client of a server, with a workspace of its own.
type editor struct {
	testing.TB
	protocol.UnimplementedClient
	server    protocol.Server
	dir       string
	texts     map[string]string
	version   int32
	published chan *protocol.PublishDiagnosticsParams
}

func (e *editor) PublishDiagnostics(_ context.Context, p *protocol.PublishDiagnosticsParams) error {
	select {
	case e.published <- p:
	default:
	}
	return nil
}

func (e *editor) ShowMessage(context.Context, *protocol.ShowMessageParams) error { return nil }

func (e *editor) must(err error) {
	if e.Helper(); err != nil {
		e.Fatal(err)
	}
}

// newEditor writes files, of which it opens main.psa.
func newEditor(t testing.TB, files map[string]string) *editor {
	e := &editor{TB: t, dir: t.TempDir(), texts: files, published: make(chan *protocol.PublishDiagnosticsParams, 100)}
	for name, text := range files {
		e.must(os.MkdirAll(filepath.Dir(filepath.Join(e.dir, name)), 0o700))
		e.must(os.WriteFile(filepath.Join(e.dir, name), []byte(text), 0o600))
	}
	requests, toServer := io.Pipe()
	answers, toClient := io.Pipe()
	ended := make(chan error)
	go func() { ended <- Serve(context.Background(), requests, toClient, "test") }()
	t.Cleanup(func() {
		toServer.Close()
		e.must(<-ended)
		toClient.Close()
	})
	_, _, e.server = protocol.NewClient(context.Background(), e, jsonrpc2.NewStream(pipes{answers, toServer}))
	var p protocol.InitializeParams
	p.WorkspaceFolders = protocol.NewNullable([]protocol.WorkspaceFolder{{URI: uri.File(e.dir)}})
	_, err := e.server.Initialize(t.Context(), &p)
	e.must(err)
	e.must(e.server.Initialized(t.Context(), &protocol.InitializedParams{}))
	e.must(e.server.DidOpen(t.Context(), &protocol.DidOpenTextDocumentParams{TextDocument: protocol.TextDocumentItem{URI: e.main().URI, Text: files["main.psa"]}}))
	return e
}

func (e *editor) main() protocol.TextDocumentIdentifier {
	return protocol.TextDocumentIdentifier{URI: uri.File(filepath.Join(e.dir, "main.psa"))}
}

// set gives main.psa a text, and returns the position that a ‸ in it marks.
func (e *editor) set(marked string) protocol.TextDocumentPositionParams {
	before, after, _ := strings.Cut(marked, "‸")
	e.texts["main.psa"] = before + after
	e.version++
	e.must(e.server.DidChange(e.Context(), &protocol.DidChangeTextDocumentParams{
		TextDocument:   protocol.VersionedTextDocumentIdentifier{TextDocumentIdentifier: e.main(), Version: e.version},
		ContentChanges: []protocol.TextDocumentContentChangeEvent{&protocol.TextDocumentContentChangeWholeDocument{Text: before + after}},
	}))
	return protocol.TextDocumentPositionParams{TextDocument: e.main(), Position: newPage(before).position(len(newPage(before).text))}
}

func (e *editor) diagnostics() []protocol.Diagnostic {
	for {
		select {
		case p := <-e.published:
			if version, _ := p.Version.Get(); version == e.version {
				return p.Diagnostics
			}
		case <-time.After(time.Minute):
			e.Fatal("no diagnostics have come")
		}
	}
}

func (e *editor) nameOf(u uri.URI) string { return strings.TrimPrefix(u.FsPath(), e.dir+"/") }

func spell(r protocol.Range) string {
	return fmt.Sprintf("%d:%d-%d", r.Start.Line, r.Start.Character, r.End.Character)
}

func (e *editor) spell(locations []protocol.Location) string {
	var list []string
	for _, l := range locations {
		list = append(list, e.nameOf(l.URI)+":"+spell(l.Range))
	}
	return strings.Join(list, " ")
}

func apply(text string, edits []protocol.TextEdit) string {
	p := newPage(text)
	for _, edit := range slices.Backward(edits) {
		text = text[:p.offset(edit.Range.Start)] + edit.NewText + text[p.offset(edit.Range.End):]
	}
	return text
}

const shapes = "! A place in the plane.\nstructure point( real x,y )\n! The square of a distance.\n! It is never negative.\nprocedure norm( point p -> real ) ; p( x ) * p( x ) + p( y ) * p( y )\n"

func withShapes(t testing.TB) *editor {
	return newEditor(t, map[string]string{
		"main.psa": "", "shapes.psa": shapes, "broken.psa": "\nlet a = b\n", "sub/other.psa": "import \"../shapes.psa\" as s\nprint s.norm( s.point( 1,2 ) )\n",
	})
}

func TestDiagnostics(t *testing.T) {
	e := withShapes(t)
	for text, want := range map[string][]string{
		"print 1\n":                       nil,
		"print \"😀é\",nowhere\r\n":        {`0:12-19 "nowhere" is not declared`},
		"let a = ) 1\nprint a,b\n":        {"0:8-9 expected", `1:8-9 "b" is not declared`},
		"import \"broken.psa\" as b\n":    {`0:8-18 broken.psa:2: "b" is not declared`},
		"import \"/dev/stdin\" as s\nz\n": {"0:0-6 cannot import", `1:0-1 "z" is not declared`},
		"procedure f\nbegin\n   let a = (\n   let b = 1 + true\nend\nf( 1 )\n": {"3:3-6 ", "3:", "5:"},
		"print \"open\nprint 1\n": {"0:6-7 "},
		"\x00\x01\x02":            {"0:0-0 "},
	} {
		e.set(text)
		var got []string
		for _, d := range e.diagnostics() {
			got = append(got, fmt.Sprint(spell(d.Range), " ", d.Message))
		}
		if !slices.EqualFunc(got, want, strings.HasPrefix) {
			t.Errorf("%q has %q, want %q", text, got, want)
		}
	}
}

func TestHover(t *testing.T) {
	e := withShapes(t)
	for text, want := range map[string]string{
		"let n := 1.5 ; print \"😀\",‸n":                                "variable n : real",
		"import \"shapes.psa\" as s\nprint ‸s.norm( s.point( 1,2 ) )":  "procedure norm( point p -> real )\n\nThe square of a distance.\nIt is never negative.",
		"import \"shapes.psa\" as s\nprocedure f( s.po‸int p ) ; {}":   "structure point( real x,y )\n\nA place in the plane.",
		"import \"shapes.psa\" as s\nprint s.point( 1,2 )( y‸ )":       "field point::y : real",
		"let a = ) \npersistent xs = list[ int ]()\nprint size( x‸s )": "persistent xs : list[ int ]",
		"print tr‸im( \"\" )":                                          "trim( string -> string )\n\n",
		"print 1 ‸+ 2":                                                 "",
	} {
		hover, err := e.server.Hover(t.Context(), &protocol.HoverParams{TextDocumentPositionParams: e.set(text)})
		e.must(err)
		got := ""
		if hover != nil {
			got = hover.Contents.(*protocol.MarkupContent).Value
		}
		if got != want && (!strings.HasSuffix(want, "\n") || !strings.HasPrefix(got, want)) {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}

func (e *editor) complete(text string) (labels []string) {
	result, err := e.server.Completion(e.Context(), &protocol.CompletionParams{TextDocumentPositionParams: e.set(text)})
	e.must(err)
	for _, item := range result.(*protocol.CompletionList).Items {
		labels = append(labels, item.Label)
	}
	return labels
}

func TestCompletion(t *testing.T) {
	e := withShapes(t)
	const two = "structure a( int one,two )\nstructure b( int three )\n"
	for text, want := range map[string]string{
		"let quay = 1\nprocedure f( int quota )\nbegin\n   let quiz = 2\n   print qu‸": "quiz quota quay",
		"procedure f( int quota ) ; {}\nlet quay = 1\nprint qu‸\nlet quiz = 2":         "quay",
		"import \"shapes.psa\" as geo\nprint geo.‸":                                    "geo.norm geo.point",
		two + "procedure f( a p -> int ) ; p( ‸":                                       "one two",
		two + "let xs = list[ b ]()\nfor p in xs do if p( t‸ ) > 0 do print 1":         "three",
		two + "let m = map[ string,a ]()\nprint $\"é {m( \"k\",‸":                      "one two",
		two + "procedure f( pntr p -> int ) ; p( t‸":                                   "three two",
		two + "let oops = ) \nprocedure f( pntr p -> int ) ; p( a::‸":                  "one two",
		"procedure f( request r -> response ) ; reply( r( he‸":                         "headers",
		"whil‸":           "while",
		"print blob.rea‸": "blob.read",
		"print 1 ! si‸":   "",
		"print \"si‸\"":   "",
	} {
		if got := strings.Join(e.complete(text), " "); got != want {
			t.Errorf("%q offers %q, want %q", text, got, want)
		}
	}
}

func TestSignatures(t *testing.T) {
	e := withShapes(t)
	const f = "procedure f( int a,b ; string c ) ; {}\n"
	for text, want := range map[string]string{
		f + "f( ‸":                                 "int a",
		f + "f( max( 1,2 ),‸ )":                    "b",
		f + "f( 1,( 2 + ‸":                         "b",
		f + "f( 1,2,\"a,(‸\" )":                    "string c",
		f + "f( 1,2,\"\" )‸":                       "",
		"import \"shapes.psa\" as s\ns.point( 1,‸": "y",
		"print contains( \"\",‸":                   "string",
	} {
		help, err := e.server.SignatureHelp(t.Context(), &protocol.SignatureHelpParams{TextDocumentPositionParams: e.set(text)})
		e.must(err)
		got := ""
		if help != nil {
			s := help.Signatures[*help.ActiveSignature]
			active, _ := help.ActiveParameter.Get()
			at := s.Parameters[active].Label.(protocol.ParameterInformationLabelTuple)
			got = s.Label[at[0]:at[1]]
		}
		if got != want {
			t.Errorf("%q is at the parameter %q, want %q", text, got, want)
		}
	}
}

func TestDefinitionsAndReferences(t *testing.T) {
	e := withShapes(t)
	for text, want := range map[string][2]string{
		"import \"shapes.psa\" as g\nprint \"😀\",g.no‸rm( nil )": {"shapes.psa:4:10-14", "main.psa:1:13-17 shapes.psa:4:10-14 sub/other.psa:1:8-12"},
		"let a = 1\n{ let a = 2 ; print ‸a }\nprint a":           {"main.psa:1:6-7", "main.psa:1:6-7 main.psa:1:20-21"},
		"forward f\nprocedure g ; ‸f\nprocedure f ; g":           {"main.psa:2:10-11", "main.psa:0:8-9 main.psa:1:14-15 main.psa:2:10-11"},
	} {
		at := e.set(text)
		definition, err := e.server.Definition(t.Context(), &protocol.DefinitionParams{TextDocumentPositionParams: at})
		e.must(err)
		references, err := e.server.References(t.Context(), &protocol.ReferenceParams{TextDocumentPositionParams: at, Context: protocol.ReferenceContext{IncludeDeclaration: true}})
		e.must(err)
		if got := [2]string{e.spell(definition.(protocol.LocationSlice)), e.spell(references)}; got != want {
			t.Errorf("%q leads to %q, want %q", text, got, want)
		}
	}
}

func TestRenameAcrossImports(t *testing.T) {
	e := withShapes(t)
	at := e.set("import \"shapes.psa\" as g\nprocedure f( list[ g.point ] ps ) ; print $\"😀 {g.po‸int( 1,2 )} point\"\n")
	edit, err := e.server.Rename(t.Context(), &protocol.RenameParams{TextDocumentPositionParams: at, NewName: "spot"})
	e.must(err)
	got, want := maps.Clone(e.texts), map[string]string{}
	for u, edits := range edit.Changes {
		got[e.nameOf(u)] = apply(got[e.nameOf(u)], edits)
	}
	for name, text := range e.texts {
		want[name] = strings.ReplaceAll(strings.ReplaceAll(text, "point", "spot"), "} spot", "} point")
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestRenameKeepsTheMeaning(t *testing.T) {
	e := withShapes(t)
	for _, c := range []struct{ text, name, want string }{
		{"structure a( int n )\nstructure b( int n )\nstructure c( real n )\nprocedure f( pntr p -> int ) ; p( a::‸n )", "m", "( int m )\nstructure b( int n )\nstructure c( real n )"},
		{"structure a( int ‸n )\nstructure b( int n )\nprocedure f( pntr p -> int ) ; p( n )", "m", "( int m )\nstructure b( int m )\nprocedure f( pntr p -> int ) ; p( m )"},
		{"let a = 1\n{ let ‸b = 2 ; print a }", "a", "would hide another"},
		{"let a = 1\nlet ‸b = 2", "a", "would cause an error"},
		{"let ‸b = 2", "while", "would cause an error"},
		{"let ‸b = 2", "a b", "is not a name"},
		{"print si‸ze( \"\" )", "a", "standard name"},
		{"let ‸b = 2\nprint ) b", "c", "main.psa:2 has an error of syntax"},
	} {
		edit, err := e.server.Rename(t.Context(), &protocol.RenameParams{TextDocumentPositionParams: e.set(c.text), NewName: c.name})
		got := fmt.Sprint(err)
		if err == nil {
			got = apply(e.texts["main.psa"], edit.Changes[e.main().URI])
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("renaming %q to %s gives %q, want %q", c.text, c.name, got, c.want)
		}
	}
}

func TestRenameAmongFiles(t *testing.T) {
	const lib = "persistent n := 0\nstructure a( int x )\nprocedure near ; {}\n"
	const imports = "import \"lib.psa\" as g\n"
	for _, c := range []struct {
		text, name string
		want       []string // in the sources afterwards, or in the refusal
	}{
		{imports + "persistent ‸n := 0", "m", []string{"main.psa: " + imports + "persistent m", "lib.psa: persistent m", "other.psa: persistent m"}},
		{imports + "structure ‸a( int x )", "b", []string{"g\nstructure b( int x )", "0\nstructure b( int x )\nprocedure", "structure a( real unrelated )"}},
		{imports + "structure a( int ‸x,more )", "y", []string{"a( int y,more )", "a( int y )"}},
		{"structure ‸c( int x,y )\nstructure o = c( int x )", "d", []string{"structure d( int x,y )\nstructure o = d( int x )"}},
		{"structure c( int ‸x,y )\nstructure o = c( int x )", "z", []string{"structure c( int z,y )\nstructure o = c( int z )"}},
		{"structure c( int x,y )\nstructure ‸o = c( int x )", "p", []string{"structure c( int x,y )\nstructure p = c( int x )"}},
		{imports + "persistent ‸k := 0", "n", []string{"already has a persistent name n"}},
		{imports + "structure ‸b( int x )", "a", []string{"take the two for one"}},
		{"structure ‸int.box( int int.value )\nimport \"boxes.psa\" as b", "c", []string{"standard class"}},
		{"import \"lib.psa\" as ‸g\nprocedure f( g.a p ) ; g.near", "h", []string{"as h\nprocedure f( h.a p ) ; h.near", "as g\nlet g.far"}},
		{imports + "‸g.near ; print g.n", "h", []string{"as h\nh.near ; print h.n"}},
		{"let h.n = 1\nimport \"lib.psa\" as ‸g", "h", []string{"would cause an error"}},
		{imports + "g.ne‸ar", "g.close", []string{"\ng.close", "procedure close"}},
		{imports + "g.ne‸ar", "far", []string{"would cause an error in user.psa"}},
		{imports + "let ‸v = 1", "g.far", []string{"are those of an import"}},
	} {
		e := newEditor(t, map[string]string{
			"main.psa": "", "lib.psa": lib, "other.psa": "persistent n := 0\nstructure a( real unrelated )\n",
			"user.psa": imports + "let g.far = 1\n", "boxes.psa": "let one = int.box( 1 )\n",
		})
		edit, err := e.server.Rename(t.Context(), &protocol.RenameParams{TextDocumentPositionParams: e.set(c.text), NewName: c.name})
		got := fmt.Sprintln(err)
		for name, text := range e.texts {
			if err == nil {
				got += name + ": " + apply(text, edit.Changes[uri.File(filepath.Join(e.dir, name))]) + "\n"
			}
		}
		for _, want := range c.want {
			if !strings.Contains(got, want) {
				t.Errorf("renaming %q to %s gives %q, which lacks %q", c.text, c.name, got, want)
			}
		}
	}
}

func TestAnIncludedFileHasTheNamesOfItsHost(t *testing.T) {
	e := newEditor(t, map[string]string{
		"main.psa": "", "sub/middle.psa": "include \"../main.psa\"\n", "host.psa": "let base = 1\ninclude \"sub/middle.psa\"\nprint elsewhere\n",
	})
	at := e.set("print ba‸se,nowhere\n")
	if got := e.diagnostics(); len(got) != 1 || spell(got[0].Range) != "0:11-18" {
		t.Errorf("the diagnostics are %v, want one about nowhere", got)
	}
	edit, err := e.server.Rename(t.Context(), &protocol.RenameParams{TextDocumentPositionParams: at, NewName: "floor"})
	if e.must(err); len(edit.Changes) != 2 {
		t.Errorf("renaming changes %v, want the file and its host", edit.Changes)
	}
}

func TestSymbolsAndFormatting(t *testing.T) {
	e := withShapes(t)
	e.set("import \"shapes.psa\" as s\nstructure a(int b)\nprocedure f\nbegin\nlet inner=\"😀\"\nend\ntest \"t\" do f\n")
	symbols, err := e.server.DocumentSymbol(t.Context(), &protocol.DocumentSymbolParams{TextDocument: e.main()})
	e.must(err)
	var got []string
	for _, s := range symbols.(protocol.DocumentSymbolSlice) {
		got = append(got, fmt.Sprint(s.Name, " ", s.Range.Start.Line, s.Range.End.Line, len(s.Children)))
	}
	if want := []string{"a 1 1 1", "f 2 5 0", `"t" 6 6 0`}; !slices.Equal(got, want) {
		t.Errorf("the symbols are %q, want %q", got, want)
	}
	found, err := e.server.Symbols(t.Context(), &protocol.WorkspaceSymbolParams{Query: "NOR"})
	e.must(err)
	if list := found.(protocol.SymbolInformationSlice); len(list) != 1 || list[0].Name != "norm" {
		t.Errorf("the workspace has %v", list)
	}
	edits, err := e.server.Formatting(t.Context(), &protocol.DocumentFormattingParams{TextDocument: e.main()})
	e.must(err)
	if got := apply(e.texts["main.psa"], edits); got != "import \"shapes.psa\" as s\nstructure a( int b )\nprocedure f\nbegin\n   let inner = \"😀\"\nend\ntest \"t\" do f\n" {
		t.Errorf("formatting gives %q", got)
	}
}

// Each start of a program is what somebody has typed so far.
func TestEveryRequestAtEveryPlace(t *testing.T) {
	e := withShapes(t)
	text, err := os.ReadFile("../../../examples/todo.psa")
	e.must(err)
	for i := 0; i < len(text); i += soak.Pick(11, 3) {
		at := e.set(string(text[:i]) + "‸" + string(text[min(i+i%7*100, len(text)):]))
		_, err := e.server.Completion(t.Context(), &protocol.CompletionParams{TextDocumentPositionParams: at})
		e.must(err)
		_, err = e.server.SignatureHelp(t.Context(), &protocol.SignatureHelpParams{TextDocumentPositionParams: at})
		e.must(err)
		_, err = e.server.Hover(t.Context(), &protocol.HoverParams{TextDocumentPositionParams: at})
		e.must(err)
		_, err = e.server.DocumentSymbol(t.Context(), &protocol.DocumentSymbolParams{TextDocument: e.main()})
		e.must(err)
	}
}

// BenchmarkAnswers times an edit of 5,000 lines, and the answer that follows it.
func BenchmarkAnswers(b *testing.B) {
	var program strings.Builder
	for i := range 500 {
		fmt.Fprintf(&program, `structure item%[1]d( string name ; int count )
procedure total%[1]d( list[ item%[1]d ] items ; int least -> int )
begin
   let sum := 0
   for it in items do
      if it( count ) >= least and length( it( name ) ) > 0 then sum := sum + it( count ) else print $"{it( name )} is short"
   while sum > 1000 do sum := sum div 2
   sum
end
print total%[1]d( list[ item%[1]d ]( item%[1]d( "é",3 ) ),1 )
`, i)
	}
	e, text := newEditor(b, map[string]string{"main.psa": ""}), program.String()+"print total499‸( list[ item499 ](),1 )"
	for name, ask := range map[string]func(protocol.TextDocumentPositionParams) error{
		"diagnostics": func(protocol.TextDocumentPositionParams) error {
			if list := e.diagnostics(); len(list) > 0 {
				return fmt.Errorf("%v", list[0].Message)
			}
			return nil
		},
		"hover": func(at protocol.TextDocumentPositionParams) error {
			_, err := e.server.Hover(b.Context(), &protocol.HoverParams{TextDocumentPositionParams: at})
			return err
		},
		"completion": func(at protocol.TextDocumentPositionParams) error {
			_, err := e.server.Completion(b.Context(), &protocol.CompletionParams{TextDocumentPositionParams: at})
			return err
		},
		"references": func(at protocol.TextDocumentPositionParams) error {
			_, err := e.server.References(b.Context(), &protocol.ReferenceParams{TextDocumentPositionParams: at})
			return err
		},
		"rename": func(at protocol.TextDocumentPositionParams) error {
			_, err := e.server.Rename(b.Context(), &protocol.RenameParams{TextDocumentPositionParams: at, NewName: "other"})
			return err
		},
		"formatting": func(protocol.TextDocumentPositionParams) error {
			_, err := e.server.Formatting(b.Context(), &protocol.DocumentFormattingParams{TextDocument: e.main()})
			return err
		},
	} {
		b.Run(name, func(b *testing.B) {
			for len(e.published) > 0 {
				<-e.published
			}
			for b.Loop() {
				if err := ask(e.set(text)); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
