// Package naming has the rule for the names of snapshots, which is the same for every store.
package naming

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pvm/pvm/stable"
)

// CheckSnapshot returns an error unless a text can name a snapshot.
func CheckSnapshot(name string) error {
	unprintable := func(r rune) bool { return !unicode.IsPrint(r) }
	if name == "" || len(name) > stable.MaxName || !utf8.ValidString(name) || strings.ContainsFunc(name, unprintable) {
		return fmt.Errorf("%.80q cannot name a snapshot: a name is 1 to %d bytes of printable text", name, stable.MaxName)
	}
	return nil
}
