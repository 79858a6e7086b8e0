package exact

import (
	"slices"
	"testing"
)

// rewrite returns the script of those of some lines' orders that can be obeyed in turn.
func rewrite(lines []line) []line {
	w, clients := newWorld(), map[string]*client{}
	for _, l := range lines {
		switch c := clients[l.who]; {
		case l.name == "collect":
			w.collect()
		case c == nil && l.name == "start":
			clients[l.who] = w.join(l.who, l.role)
		case c != nil && canObey(c, l.order):
			w.tell(c, l.order)
		}
	}
	return w.script
}

func canObey(c *client, o order) bool {
	kind, _ := parse(o.name)
	switch p := c.hand[o.a]; {
	case !slices.ContainsFunc(menuOf(c), func(item choice) bool { return item.name == o.name }):
		return false
	case spans[kind] > 0 && c.peek(p).kind != kind, p == 0:
		return false
	case o.name == "cancel" && o.k == 0 && (!c.hasCommitted || len(c.frames) > 0):
		return false
	}
	return isPredictable(c, o)
}

// shrink leaves lines out of a script that fails, for as long as it still does.
func shrink(t *testing.T, script []line, size sizing) []line {
	try := func(lines []line) {
		shorter := rewrite(lines)
		if shown := play(t, shorter, size); shown.agreed < len(shorter) {
			script = shorter[:shown.agreed+1]
		}
	}
	for before := 0; before != len(script); {
		before = len(script)
		for _, l := range script {
			if l.name == "start" {
				try(slices.DeleteFunc(slices.Clone(script), func(other line) bool { return other.who == l.who }))
			}
		}
		for span := len(script) / 2; span > 0; span /= 2 {
			for end := len(script) - 1; end >= span; end = min(end-span, len(script)-1) {
				try(slices.Concat(script[:end-span], script[end:]))
			}
		}
	}
	return script
}
