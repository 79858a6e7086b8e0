package printable

import (
	"encoding/json"
	"testing"
)

func TestUnsafeCharactersAreReplaced(t *testing.T) {
	for _, unsafe := range []string{"\x00", "\x1b", "\r", "\x7f", "\u009b", "\x9b", "\u061c", "\u200f", "\u202e", "\u2066", "\u2028", "\uffff"} {
		if got := Text("a\t" + unsafe + "\n"); got != "a\t\ufffd\n" {
			t.Errorf("%+q became %+q", unsafe, got)
		}
	}
	const safe = "é שלום 日本 👩\u200d💻 a\u00a0b"
	if got := Line(safe+"\t\n") + Cell("\t\n"); got != safe+"\t\ufffd  " {
		t.Errorf("got %+q", got)
	}
}

func TestJSONKeepsItsValues(t *testing.T) {
	const text = "é\x1b\x7f\u009b\u202e\U0010ffff\\"
	encoded, _ := json.Marshal(text)
	safe, decoded := JSON(encoded), ""
	if err := json.Unmarshal(safe, &decoded); err != nil || decoded != text || Text(string(safe)) != string(safe) {
		t.Errorf("%+q stands for %+q; error: %v", safe, decoded, err)
	}
}

func TestWidth(t *testing.T) {
	for width, characters := range []string{"\u0301\u200d\u3099\u1161", "aé\u00adｱ↵\ufffd", "日ー！한😀\u3000"} {
		for _, r := range characters {
			if Width(r) != width {
				t.Errorf("%+q takes %d columns", r, Width(r))
			}
		}
	}
}
