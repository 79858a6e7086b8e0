package engine

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
)

func listed(t *testing.T, text []byte) ([]string, error) {
	path := filepath.Join(t.TempDir(), "servers")
	if err := os.WriteFile(path, text, 0o600); err != nil {
		t.Fatal(err)
	}
	return Location(path).servers()
}

func TestListsAsPeopleSaveThem(t *testing.T) {
	const clean = "# café\n\n  postgres://a/x \npostgresql://b/x"
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(clean)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for _, text := range []string{
		clean, "\ufeff" + clean, string(wide), strings.ReplaceAll(clean, "\n", "\r\n"), strings.ReplaceAll(clean, "\n", "\r"),
		strings.ReplaceAll(clean, "é", "\xe9") + "\n\x1a",
	} {
		if urls, err := listed(t, []byte(text)); !slices.Equal(urls, []string{"postgres://a/x", "postgresql://b/x"}) {
			t.Errorf("%q lists %q: %v", text, urls, err)
		}
	}
}

func FuzzList(f *testing.F) {
	f.Add([]byte("# shop\npostgres://a/x\nb\n"))
	f.Fuzz(func(t *testing.T, text []byte) {
		urls, err := listed(t, text)
		if err != nil && urls != nil || slices.ContainsFunc(urls, func(url string) bool { return !Location(url).OnServers() }) {
			t.Errorf("it lists %q: %v", urls, err)
		}
	})
}
