package manual

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/testkit/clitest"
)

var (
	code     = regexp.MustCompile("(?s)```.*?```")
	link     = regexp.MustCompile(`(?:\]\(|src=")([^)" ]+)[)"]`)
	heading  = regexp.MustCompile(`(?m)^#+ (.*)$`)
	unspoken = regexp.MustCompile(`[^a-z0-9 _-]`)
)

func prose(t *testing.T, page string) string {
	return code.ReplaceAllString(string(clitest.Read(t, page)), "")
}

// anchors returns those of a page's headings, as GitHub spells them.
func anchors(t *testing.T, page string) (names []string) {
	for _, match := range heading.FindAllStringSubmatch(prose(t, page), -1) {
		names = append(names, strings.ReplaceAll(unspoken.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-"))
	}
	return names
}

func TestLinksLeadSomewhere(t *testing.T) {
	for _, page := range slices.Concat(clitest.Glob(t, "../../*.md"), clitest.Glob(t, "../../docs/*.md"), clitest.Glob(t, "../../docs/*/*.md")) {
		for _, match := range link.FindAllStringSubmatch(prose(t, page), -1) {
			path, anchor, _ := strings.Cut(match[1], "#")
			target := page
			if strings.Contains(path, "://") {
				continue
			} else if path != "" {
				target = filepath.Join(filepath.Dir(page), path)
			}
			if _, err := os.Stat(target); err != nil || anchor != "" && !slices.Contains(anchors(t, target), anchor) {
				t.Errorf("%s: nothing is at %s", page, match[1])
			}
		}
	}
}

func TestIndexListsEveryPage(t *testing.T) {
	index := prose(t, "../../docs/README.md")
	for _, page := range clitest.Glob(t, "../../docs/*/*.md") {
		if name := strings.TrimPrefix(page, "../../docs/"); !strings.Contains(index, "]("+name+")") {
			t.Errorf("the index lacks %s", name)
		}
	}
}
