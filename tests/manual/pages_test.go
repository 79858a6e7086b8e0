package manual

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/testkit/clitest"
)

var fenced = regexp.MustCompile("(?s)```(\\w*)\n(.*?)```")

// TestGuides follows every guide, each in an empty folder. A guide may have no block that is not run.
func TestGuides(t *testing.T) {
	clitest.DependOnCommands(t)
	for _, page := range clitest.Glob(t, "../../docs/guides/*.md") {
		t.Run(strings.TrimSuffix(filepath.Base(page), ".md"), func(t *testing.T) {
			t.Parallel()
			for _, text := range followPage(t, page) {
				t.Errorf("nothing runs this block:\n%s", text)
			}
		})
	}
}

func TestPagesWithTranscripts(t *testing.T) {
	for _, page := range []string{"tasks", "web", "world", "jobs", "mending", "tools", "repl", "mirrors"} {
		t.Run(page, func(t *testing.T) { followPage(t, "../../docs/reference/"+page+".md") })
	}
}

// followPage does what a reader would. It saves each psa or go block under the name in its
// first line, which is a comment, and types each console block. It returns the other blocks.
func followPage(t *testing.T, page string) (others []string) {
	sh, typed := newShell(t), false
	for _, block := range fenced.FindAllStringSubmatch(string(clitest.Read(t, page)), -1) {
		switch kind, text := block[1], block[2]; kind {
		case "psa", "go":
			sh.save(strings.Fields(text)[1], text)
		case "console":
			sh.follow(text)
			typed = true
		default:
			others = append(others, text)
		}
	}
	if !typed {
		t.Error("the page has no commands")
	}
	return others
}

// TestReadme holds each program in the README to a file of examples, and runs it as the README does.
func TestReadme(t *testing.T) {
	sh := newShell(t)
	if err := os.Mkdir(filepath.Join(sh.dir, "examples"), 0o700); err != nil {
		t.Fatal(err)
	}
	var shown []string
	for _, block := range fenced.FindAllStringSubmatch(string(clitest.Read(t, "../../README.md")), -1) {
		if block[1] == "" {
			shown = append(shown, block[2])
		}
	}
	examples := []string{"examples/counter.psa", "examples/shortener.psa"}
	if len(shown) != len(examples) {
		t.Fatalf("the README has %d programs, and should have those of %v", len(shown), examples)
	}
	// The README leaves out the comments, and the shortener's choice of address.
	comments := regexp.MustCompile(`\A(!.*\n)*\n?`)
	for i, name := range examples {
		want := comments.ReplaceAllString(string(clitest.Read(t, "../../"+name)), "")
		if want = strings.Replace(want, "if size( args ) > 0 then args( 1 ) else ", "", 1); shown[i] != want {
			t.Errorf("the README shows\n%s\nbut %s has\n%s", shown[i], name, want)
		}
		sh.save(name, shown[i])
	}
	sh.follow(`$ pvm run examples/counter.psa
1
$ pvm run examples/counter.psa
2
$ pvm run examples/shortener.psa &
pvm: serving at http://127.0.0.1:8080
$ curl -X PUT -d https://go.dev/ localhost:8080/go
saved
$ kill -9 $!
$ pvm run examples/shortener.psa &
pvm: serving at http://127.0.0.1:8080
$ curl -o /dev/null -w '%{http_code} %{redirect_url}' localhost:8080/go
303 https://go.dev/
`)
}
