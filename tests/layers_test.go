package tests

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/pvm/pvm"

// layers lists the packages from the top down. Each may import only itself and
// those after it. A name covers the folders under it that are not listed.
var layers = []string{
	"tests", "internal/testkit/clitest", "", "cmd", "cmd/internal/cli", "cmd/internal/lsp", "cmd/internal/profile", "cmd/internal/repl", "cmd/internal/terminal", "cmd/internal/signals", "cmd/internal/browse", "cmd/internal/inspect", "internal/testkit/enginetest", "internal/engine", "internal/mend",
	"stdlib", "internal/testkit/progen", "internal/testkit/standardtest", "compiler", "lang", "internal/code/checked", "internal/code/outline", "internal/restraint", "internal/safefile", "internal/csvfile", "internal/textfile",
	"vm", "internal/data/frames", "internal/data/jobs", "internal/data/fields", "internal/data/channel", "internal/data/extent", "internal/data/show", "internal/data/graphics", "internal/data/blob", "internal/data/table", "internal/data/list", "internal/data/owner", "internal/data/slots", "checkpoint", "internal/turns", "gc", "heap", "internal/memory/arena", "internal/memory/system", "internal/memory/object", "internal/fault",
	"internal/code/schema", "internal/code/bytecode", "internal/code/source", "internal/code/format", "internal/code/markup", "internal/code/types", "internal/code/grow", "internal/activity", "internal/pace", "internal/printable", "internal/blocking",
	"gc/storegc", "internal/memory/keyset", "pstore", "stable", "internal/copies", "internal/paths", "stable/block", "internal/testkit/pgtest", "internal/testkit/soak",
}

// ignorance lists, beyond that order, what a layer must know nothing of.
var ignorance = map[string]string{
	"compiler": "vm", "lang": "vm", // the front end needs no machine
}

// layerOf returns the index of a package's layer, or -1.
func layerOf(path string) int {
	for path = strings.TrimPrefix(strings.TrimPrefix(path, module), "/"); ; {
		cut := strings.LastIndexByte(path, '/')
		if i := slices.Index(layers, path); i >= 0 || cut < 0 {
			return i
		}
		path = path[:cut]
	}
}

func TestImportsRunDownward(t *testing.T) {
	listing, err := exec.Command("go", "list", "-f", "{{.ImportPath}} {{join .Imports \" \"}}", module+"/...").Output()
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(listing)) {
		paths := strings.Fields(line)
		from := layerOf(paths[0])
		if from < 0 {
			t.Errorf("%s is in no layer", paths[0])
			continue
		}
		for _, imported := range paths[1:] {
			if to := layerOf(imported); imported == "C" || strings.HasPrefix(imported, module) && (to < from || layers[to] == ignorance[layers[from]]) {
				t.Errorf("%s may not import %s", paths[0], imported)
			}
		}
	}
}
