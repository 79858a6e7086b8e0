package cli

import (
	"fmt"
	"os"
	"time"

	"github.com/pvm/pvm/internal/printable"
)

// A progressMeter shows a long job's progress on standard error: on a terminal
// as one line that changes, and elsewhere as a line every few seconds.
type progressMeter struct {
	phase string
	next  time.Time
}

func (m *progressMeter) show(phase string, done, total int64) {
	if phase == m.phase && time.Now().Before(m.next) {
		return
	}
	count := fmt.Sprint(done)
	if total > 0 || done == 0 {
		count += fmt.Sprint(" of ", total)
	}
	format, interval := "%s: %s\n", 5*time.Second
	if isTerminal(os.Stderr) {
		format, interval = "\r\x1b[K%s: %s", 100*time.Millisecond
	}
	fmt.Fprintf(os.Stderr, format, printable.Line(phase), count)
	m.phase, m.next = phase, time.Now().Add(interval)
}

func (m *progressMeter) finish() {
	if m.phase != "" && isTerminal(os.Stderr) {
		fmt.Fprint(os.Stderr, "\r\x1b[K")
	}
}
