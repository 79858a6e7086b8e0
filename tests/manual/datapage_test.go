package manual

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/testkit/clitest"
)

// TestDataPageRuns runs each program in docs/reference/data.md. A block that follows the words
// "`name` holds this:" is saved under that name. A comment that follows a print gives
// lines of its output, parted by ", then ".
func TestDataPageRuns(t *testing.T) {
	dir := t.TempDir()
	save := func(name, text string) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	save("bank.csv", "Date,Payee,Amount,Category\n2026-03-01,Landlord,\"-1,234.50\",Rent\n")
	save("events.jsonl", "{\"id\":1}\n\n{\"id\":2,\"kind\":\"sale\"}\n")
	blocks := regexp.MustCompile("(?s)(?:`([\\w.]+)` holds this:\n\n)?```(\\w*)\n(.*?)```")
	shown := regexp.MustCompile(`(?m)print .* ! (.*)$`)
	for _, block := range blocks.FindAllStringSubmatch(string(clitest.Read(t, "../../docs/reference/data.md")), -1) {
		name, kind, text := block[1], block[2], block[3]
		if name != "" {
			save(name, text)
		} else if kind == "" {
			save("example.psa", text)
			got, err := clitest.In(dir, "run", "example.psa").CombinedOutput()
			if err != nil {
				t.Errorf("%s\nfailed: %s", text, got)
			}
			for _, comment := range shown.FindAllStringSubmatch(text, -1) {
				if want := strings.ReplaceAll(comment[1], ", then ", "\n") + "\n"; !strings.Contains(string(got), want) {
					t.Errorf("%s\nwrote %q, which lacks %q", text, got, want)
				}
			}
		}
	}
}
