package stdlib

import (
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

// Compiled files and saved runs call the hidden procedures by name and signature,
// so lines may be added to the listing, but not changed.
func TestHiddenNamesAreKept(t *testing.T) {
	var got []string
	for _, section := range sections() {
		for _, e := range section.entries {
			if e.hidden && e.class != nil {
				got = append(got, e.class.String())
			}
			for _, f := range e.forms {
				if e.hidden {
					got = append(got, e.name+": "+string(f.signature))
				}
			}
		}
	}
	listing, err := os.ReadFile("testdata/hidden.txt")
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(strings.Split(strings.TrimSpace(string(listing)), "\n"), got, cmpopts.SortSlices(strings.Compare)); diff != "" {
		t.Errorf("-listed +found:\n%s", diff)
	}
}
