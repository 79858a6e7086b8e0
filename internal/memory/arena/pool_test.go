package arena

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestAPoolReusesWhatIsNotKept(t *testing.T) {
	const longest, perRound = 300, 100
	random := rand.New(rand.NewPCG(1, 0))
	var p Pool
	var live []Span
	for range 500 {
		for range perRound {
			n := 1 + random.IntN(1+random.IntN(longest))
			s := Span{p.Take(n), n}
			if slices.ContainsFunc(live, func(o Span) bool { return s.At < o.At+o.Len && o.At < s.At+s.Len }) {
				t.Fatalf("%v is in use", s)
			}
			live = append(live, s)
		}
		if p.Top() > longest*perRound {
			t.Fatalf("%d spans are spread over %d units", len(live), p.Top())
		}
		live = slices.DeleteFunc(live, func(Span) bool { return random.IntN(3) > 0 })
		p.Keep(live)
	}
	if p.Keep(nil); p.Top() != 0 {
		t.Errorf("an empty pool ends at %d", p.Top())
	}
}
