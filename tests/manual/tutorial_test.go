package manual

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm/internal/testkit/clitest"
)

func TestTutorial(t *testing.T) { followPage(t, "guides/tutorial", true) }

func TestPagesWithTranscripts(t *testing.T) {
	for _, page := range []string{"tasks", "web", "world", "jobs", "mending", "tools", "repl", "mirrors"} {
		t.Run(page, func(t *testing.T) { followPage(t, "reference/"+page, false) })
	}
}

// followPage follows a page of the manual, which may have to run all its blocks. A psa block is saved
// under the name in its first line. In a console block, $ starts a command and a prompt marks its input.
func followPage(t *testing.T, page string, all bool) {
	dir, commands := t.TempDir(), 0
	for _, block := range regexp.MustCompile("(?s)```(\\w*)\n(.*?)```").FindAllStringSubmatch(string(clitest.Read(t, "../../docs/"+page+".md")), -1) {
		switch kind, text := block[1], block[2]; kind {
		case "psa":
			if err := os.WriteFile(filepath.Join(dir, strings.Fields(text)[1]), []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
		case "console":
			for _, transcript := range strings.Split(text, "$ pvm")[1:] {
				followTranscript(t, dir, transcript)
				commands++
			}
		default:
			if all {
				t.Errorf("nothing runs this block:\n%s", text)
			}
		}
	}
	if commands == 0 {
		t.Error("the page has no commands")
	}
}

func followTranscript(t *testing.T, dir, transcript string) {
	args, lines, _ := strings.Cut(transcript, "\n")
	var input, want strings.Builder
	for line := range strings.Lines(lines) {
		if strings.HasPrefix(line, "> ") || strings.HasPrefix(line, ". ") {
			input.WriteString(line[2:])
		} else {
			want.WriteString(line)
		}
	}
	command := clitest.In(dir, strings.Fields(args)...)
	command.Stdin = strings.NewReader(input.String())
	got, err := command.CombinedOutput()
	if diff := cmp.Diff(want.String(), string(got)); diff != "" || err != nil && !strings.Contains(want.String(), "^\n") {
		t.Errorf("pvm%s: %v (-shown +got):\n%s", args, err, diff)
	}
}
