package browse

import (
	"html"
	"regexp"
	"testing"
)

func TestListsAndMaps(t *testing.T) {
	s := serve(t)
	next := func(page string) string {
		return s.origin() + html.UnescapeString(regexp.MustCompile(`rel="next" href="([^"]*)"`).FindStringSubmatch(page)[1])
	}
	expect(t, get(s.show("main/queue/value")), 200, "list of 600")
	expect(t, get(next(expect(t, get(s.show("main/queue/value")), 200, "&lt;job 50&gt;"))), 200, "&lt;job 51&gt;")
	expect(t, get(s.show("main/queue/value")+"&find=590"), 200, "&lt;job 600&gt;")
	expect(t, get(s.show("main/queue/value/601")), 404, "has no 601")

	expect(t, get(next(expect(t, get(s.show("main/prices/value")), 200, ">12.5</a></th>"))), 200, ">12.75</a></th>")
	expect(t, get(s.show("main/prices/value")+"&find=29.1"), 200, ">29.25</a></th>")
	expect(t, get(s.show("main/prices/value")+"&find=cheap"), 404, "cannot be a key")
	expect(t, get(s.show("main/prices/value/0.25")), 200, "Acme")
}
