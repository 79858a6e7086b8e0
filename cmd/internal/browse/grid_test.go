package browse

import (
	"encoding/json"
	"html"
	"regexp"
	"strings"
	"testing"
)

func (s *Server) follow(t *testing.T, page, label string) string {
	t.Helper()
	link := regexp.MustCompile(`href="([^"]*)">` + label + `<`).FindStringSubmatch(page)
	if link == nil {
		t.Fatalf("there is no link %q in\n%s", label, page)
	}
	return expect(t, get(s.origin()+html.UnescapeString(link[1])), 200, "")
}

func rowsOf(page string) int { return strings.Count(page, "<tr><th>") - 1 }

func TestGrid(t *testing.T) {
	s := serve(t)
	first := expect(t, get(s.show("main/shelf")), 200, `<th>item<th>name<th class="number">stock<th class="number">price<th>maker<th>tags<th>sell`)
	if rowsOf(first) != pageMembers || !strings.Contains(s.follow(t, first, "Next"), "washer, 51 mm") || !strings.Contains(s.follow(t, first, "supplier"), "Acme") {
		t.Errorf("the rows, or their links, are wrong:\n%s", first)
	}
	if all := s.follow(t, first, "CSV"); strings.Count(all, "\n") != 121 || !strings.Contains(all, "\nA-003,'=2+2,111,0.375,") {
		t.Errorf("the whole download is:\n%s", all)
	}
	for query, want := range map[string]int{
		"&field=name&test=contains&value=Washer,+11": 11, "&field=price&test=is&value=1": 1, "&field=stock&test=is&value=3": 0, "&field=name&test=contains&value=": pageMembers,
		"&field=maker&test=contains&value=acme": pageMembers, "&field=maker&test=contains&value=supplier": 0,
	} {
		page := expect(t, get(s.show("main/shelf")+query), 200, "")
		var rows []struct{ Key string }
		must(t, json.Unmarshal([]byte(s.follow(t, page, "JSON")), &rows))
		if rowsOf(page) != want || min(len(rows), pageMembers) != want {
			t.Errorf("%s shows %d rows and downloads %d, want %d", query, rowsOf(page), len(rows), want)
		}
	}
	second := s.follow(t, expect(t, get(s.show("main/shelf")+"&field=name&test=contains&value=mm"), 200, "50 found among 53"), "Next")
	if !strings.Contains(second, `value="mm"`) || !strings.Contains(second, "washer, 54 mm") {
		t.Errorf("the next page has lost the filter:\n%s", second)
	}
	expect(t, get(s.URL()+"download?path=main"), 403, "Password needed")
	expect(t, get(s.URL()+"download?path=main/bolt"), 404, "has no rows")
}
