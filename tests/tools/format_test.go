package tools

import (
	"bytes"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm/compiler"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/outline"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/progen"
	"github.com/pvm/pvm/internal/testkit/soak"
	"github.com/pvm/pvm/lang"
)

func TestTheExamplesAreLaidOutAndPassTheirTests(t *testing.T) {
	clitest.DependOnCommands(t)
	sources(t) // so that a change to one is noticed
	if output, err := exec.Command("pvm", "fmt", "--check", "../../examples", "../../stdlib/code").CombinedOutput(); err != nil {
		t.Errorf("pvm fmt would change:\n%s", output)
	}
	if output, err := exec.Command("pvm", "test", "../../examples").CombinedOutput(); err != nil || !bytes.HasSuffix(output, []byte(" tests passed\n")) {
		t.Errorf("%v:\n%s", err, output)
	}
}

// sources returns the project's programs, by their paths.
func sources(t testing.TB) map[string]string {
	texts := map[string]string{}
	for _, folder := range []string{"../../examples", "../../stdlib/code", "../conformance", "../bench/programs"} {
		must(t, filepath.WalkDir(folder, func(path string, _ fs.DirEntry, err error) error {
			if err == nil && (filepath.Ext(path) == ".psa" || source.IsClassic(path)) {
				var text []byte
				text, err = os.ReadFile(path)
				texts[path] = string(text)
			}
			return err
		}))
	}
	return texts
}

// codeOf returns a program's bytecode without its text and its places, or nil if it does not compile.
func codeOf(path, text string) []byte {
	program, err := compiler.Compile(path, []byte(text), engine.CompilerOptions(false, true, nil))
	if err != nil {
		return nil
	}
	var strip func(p *bytecode.Proc) *bytecode.Proc
	strip = func(p *bytecode.Proc) *bytecode.Proc {
		bare := &bytecode.Proc{Name: p.Name, Type: p.Type, Code: p.Code, Strings: p.Strings, Standards: p.Standards, Classes: p.Classes, Fields: p.Fields, Types: p.Types}
		for i := range bare.Code {
			bare.Code[i].Pos = bytecode.Pos{}
		}
		for _, c := range p.Captures {
			bare.Captures = append(bare.Captures, bytecode.Captured{Name: c.Name, Type: c.Type})
		}
		for _, inner := range p.Procs {
			bare.Procs = append(bare.Procs, strip(inner))
		}
		return bare
	}
	return bytecode.Encode(strip(program))
}

func commentsOf(path, text string) (comments []string) {
	for _, w := range lang.Words(text, source.IsClassic(path)) {
		if w.Sort == outline.Comment {
			comments = append(comments, strings.TrimSpace(text[w.From:w.To]))
		}
	}
	return comments
}

// layOut returns the layout of a text, if it has one, and checks what holds of every layout.
func layOut(t *testing.T, path, text string) (string, bool) {
	o, code := lang.Options(engine.CompilerOptions(false, true, nil)), codeOf(path, text)
	formatted, err := lang.Format(path, []byte(text), o)
	if err != nil {
		if code != nil {
			t.Errorf("%s compiles, but: %v\n%s", path, err, text)
		}
		return "", false
	}
	if again, err := lang.Format(path, formatted, o); err != nil || !bytes.Equal(again, formatted) {
		t.Errorf("%s changes again: %v\n%s", path, err, cmp.Diff(string(formatted), string(again)))
	}
	if !bytes.Equal(code, codeOf(path, string(formatted))) {
		t.Errorf("%s has other code:\n%s", path, cmp.Diff(text, string(formatted)))
	}
	return string(formatted), true
}

// respaced returns a text with other blanks between its words. With breaks, it has new line ends and comments too.
func respaced(r *rand.Rand, path, text string, breaks bool) string {
	var b strings.Builder
	end := 0
	for _, w := range lang.Words(text, source.IsClassic(path)) {
		b.WriteString(text[end:w.From])
		if inText := strings.Count(text[strings.LastIndexByte(text[:w.From], '\n')+1:w.From], `"`) > 0 || text[w.From] == '}'; end < w.From && !inText {
			b.WriteString([]string{"", " ", "\t", "     "}[r.IntN(4)])
			if breaks && r.IntN(len(text)/20+1) == 0 {
				b.WriteString([]string{"\n", " ! note\n", "\n\n\n! note \n"}[r.IntN(3)])
			}
		}
		b.WriteString(text[w.From:w.To])
		end = w.To
	}
	return b.String() + text[end:]
}

func TestLayoutKeepsTheMeaningAndIgnoresTheBlanks(t *testing.T) {
	texts, laidOut := sources(t), 0
	for seed := range soak.Pick[uint64](2, 10) {
		texts[string('a'+rune(seed))+".psa"] = progen.Program(seed)
	}
	for path, text := range texts {
		r := rand.New(rand.NewPCG(1, uint64(len(text))))
		formatted, ok := layOut(t, path, text)
		if !ok || strings.Contains(text, "\r") {
			continue
		}
		laidOut++
		if other, _ := layOut(t, path, respaced(r, path, text, false)); other != formatted && !strings.Contains(text, `html"`) {
			t.Errorf("the layout of %s depends on its blanks:\n%s", path, cmp.Diff(formatted, other))
		}
		for range soak.Pick(1, 3) {
			broken := respaced(r, path, text, true)
			if other, ok := layOut(t, path, broken); ok && !slices.Equal(commentsOf(path, broken), commentsOf(path, other)) {
				t.Errorf("%s has lost a comment:\n%s", path, cmp.Diff(broken, other))
			}
		}
	}
	if laidOut < len(texts)*3/4 {
		t.Errorf("only %d of %d programs were laid out", laidOut, len(texts))
	}
}

// FuzzTools gives any text to all that an editor uses.
func FuzzTools(f *testing.F) {
	for path, text := range sources(f) {
		if strings.Contains(path, "examples") {
			f.Add(text, uint(len(text)/2))
		}
	}
	for text := range strings.SplitSeq(string(clitest.Read(f, "../testdata/seeds.psa")), "\n---\n") {
		f.Add(text, uint(len(text)/2))
	}
	f.Fuzz(func(t *testing.T, text string, cursor uint) {
		if strings.Contains(text, "import") || strings.Contains(text, "include") {
			t.Skip("it might read any file")
		}
		o := lang.Options(engine.CompilerOptions(false, false, nil))
		for _, m := range lang.Survey("f.psa", []byte(text), o).Mentions {
			if m.End <= m.Pos || m.Of == nil {
				t.Errorf("%+v is no mention", m)
			}
		}
		lang.Choices("f.psa", strings.ToValidUTF8(strings.ReplaceAll(text[:cursor%uint(len(text)+1)], "\r", ""), "?"), o)
		lang.Words(text, cursor%2 == 0)
		layOut(t, "f.psa", text)
	})
}
