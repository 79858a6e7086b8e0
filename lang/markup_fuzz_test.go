package lang_test

import (
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"github.com/pvm/pvm/internal/code/markup"
)

// tagsOf returns the kind of each tag that a browser finds in a filled literal, and how many
// attributes it has. It is not ok if the value is refused.
func tagsOf(literal *markup.Template, holes int, value string) (tags [][2]int, page string, ok bool) {
	var b strings.Builder
	if literal.Fill(&b, slices.Repeat([]markup.Value{value}, holes)) != nil {
		return nil, "", false
	}
	for z := html.NewTokenizer(strings.NewReader(b.String())); z.Next() != html.ErrorToken; {
		if token := z.Token(); token.Type != html.TextToken {
			tags = append(tags, [2]int{int(token.Type), len(token.Attr)})
		}
	}
	return tags, b.String(), true
}

// Whatever a value holds, it must stay in its place: in a sound literal it adds no tag and no
// attribute. Any other literal must be refused without the marks of its holes, or else be filled.
func FuzzMarkup(f *testing.F) {
	sound := []string{
		`<p>_</p>`, `<a href="_" title='_'>x</a>`, `<a href="/x?q=_" class=_ id=b>`, `<script>let a = _, b = "_"</script><p>`,
		`<p style="color: _" onclick="f(_)">`, `<style>p { top: _ }</style><p>`, `<textarea>_</textarea><p>`, `<img srcset="_" alt="a">`,
	}
	for i, text := range sound {
		f.Add(text[:len(text)-i%3], uint8(i), `"'></script></style></textarea> x=1 <b>`)
	}
	f.Fuzz(func(t *testing.T, text string, which uint8, value string) {
		for i, text := range []string{sound[int(which)%len(sound)], text} {
			text = strings.ReplaceAll(text, "_", markup.Hole)
			literal, err := markup.Parse(text)
			if err != nil {
				if i == 0 || !strings.HasPrefix(err.Error(), "this markup") || strings.Contains(err.Error(), markup.Hole) {
					t.Errorf("%q is refused with %q", text, err)
				}
				continue
			}
			holes := strings.Count(text, markup.Hole)
			want, _, _ := tagsOf(literal, holes, "x")
			if got, page, ok := tagsOf(literal, holes, value); !ok || i == 0 && !slices.Equal(got, want) {
				t.Errorf("%q with %q is %q", text, value, page)
			}
		}
	})
}
