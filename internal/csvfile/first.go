package csvfile

import "slices"

// This file finds a layout as the first release does. A scan that it has saved must
// find the same rows again, so these rules never change. They refuse nothing, since
// such a scan has got past its header.

func firstSeparator(text []byte) sample {
	best := divide(text, 0, ",")
	for _, separator := range []string{";", "\t"} {
		if s := divide(text, 0, separator); s.score() > best.score() {
			best = s
		}
	}
	return best
}

func (s sample) firstHeader() int {
	at := s.firstFull()
	first, hasNumber := s.rows[at], false
	for i := range first.cells {
		hasNumber = hasNumber || isNumber(first.cell(i))
	}
	if other := slices.IndexFunc(s.rows[:at], func(r *row) bool { return r.extent > 1 }); other >= 0 && hasNumber {
		return other
	}
	return at
}
