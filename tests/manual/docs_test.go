package manual

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/stdlib"
)

var update = flag.Bool("update", false, "rewrite the generated tables in the manual")

// generated checks that a page ends, after its marker, with the text.
func generated(t *testing.T, path, text string) {
	const marker = "<!-- The rest of this page is generated: go test ./tests/manual -update -->\n"
	head, old, found := strings.Cut(string(clitest.Read(t, path)), marker)
	switch {
	case !found:
		t.Errorf("%s lacks the marker %s", path, marker)
	case *update:
		if err := os.WriteFile(path, []byte(head+marker+text), 0o666); err != nil {
			t.Fatal(err)
		}
	case old != text:
		t.Errorf("%s is out of date; run go test ./tests/manual -update", path)
	}
}

func TestOpcodesAreDocumented(t *testing.T) {
	var b strings.Builder
	b.WriteString("\n| Opcode | Stack | Effect |\n|---|---|---|\n")
	for _, op := range bytecode.Ops {
		fmt.Fprintf(&b, "| `%s` | `%s` | %s |\n", op.Name, op.Stack, op.Doc)
	}
	generated(t, "../../docs/internals/bytecode.md", b.String())
}

func TestStandardNamesAreDocumented(t *testing.T) {
	var b strings.Builder
	section := ""
	for _, s := range stdlib.Standards() {
		if s.Section != section {
			section = s.Section
			fmt.Fprintf(&b, "\n## %s\n\n| Name | Meaning |\n|---|---|\n", section)
		}
		fmt.Fprintf(&b, "| `%s` | %s |\n", strings.Join(s.Declarations(), "`<br>`"), strings.ReplaceAll(s.Help, "|", `\|`))
	}
	generated(t, "../../docs/reference/library.md", b.String())
}
