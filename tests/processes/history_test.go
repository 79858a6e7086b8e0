package processes

import (
	"fmt"
	"strings"
	"testing"
)

// checkHistory returns an error unless some serial order explains a history.
// Each line is a transaction's name and its steps: r3@5 read version 5 of cell
// 3, and w3@6 made version 6. It looks for a cycle among the dependencies.
func checkHistory(history string) error {
	type version struct{ cell, number int }
	writer, readers := map[version]string{}, map[version][]string{}
	for line := range strings.Lines(history) {
		words := strings.Fields(line)
		for _, step := range words[1:] {
			var v version
			if _, err := fmt.Sscanf(step[1:], "%d@%d", &v.cell, &v.number); err != nil {
				return err
			}
			if step[0] == 'r' {
				readers[v] = append(readers[v], words[0])
			} else if other, taken := writer[v]; taken {
				return fmt.Errorf("%s and %s both made %s", other, words[0], step)
			} else {
				writer[v] = words[0]
			}
		}
	}
	after, waits := map[string][]string{}, map[string]int{}
	precedes := func(a, b string) {
		if a != "" && b != "" && a != b {
			after[a] = append(after[a], b)
			waits[a] += 0
			waits[b]++
		}
	}
	// Every writer reads first, so these two rules order the writers too.
	for v, names := range readers {
		if v.number > 0 && writer[v] == "" {
			return fmt.Errorf("%s read a version of cell %d that nobody made", names[0], v.cell)
		}
		for _, name := range names {
			precedes(writer[v], name)
			precedes(name, writer[version{v.cell, v.number + 1}])
		}
	}
	var ready []string
	for name, n := range waits {
		if n == 0 {
			ready = append(ready, name)
		}
	}
	for i := 0; i < len(ready); i++ {
		for _, next := range after[ready[i]] {
			if waits[next]--; waits[next] == 0 {
				ready = append(ready, next)
			}
		}
	}
	if stuck := len(waits) - len(ready); stuck > 0 {
		return fmt.Errorf("%d transactions are in or behind a cycle", stuck)
	}
	return nil
}

func TestHistoryCheckerFindsAnomalies(t *testing.T) {
	for name, history := range map[string]string{
		"lost update": "a r1@0 w1@1\nb r1@0 w1@1\n",
		"write skew":  "a r1@0 r2@0 w1@1\nb r1@0 r2@0 w2@1\n",
		"torn read":   "a r1@0 r2@0 w1@1 w2@1\nb r1@0 r2@1\n",
		"dirty read":  "a r1@1\n",
	} {
		if checkHistory(history) == nil {
			t.Errorf("it accepts a %s", name)
		}
	}
}
