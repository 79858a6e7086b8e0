package engine

import (
	"context"
	"encoding/json"
	"strings"
	"time"

	"github.com/pvm/pvm/internal/fault"
)

// A note is what a saved run remembers of the world outside its program. It is kept as
// JSON in the run's header, where it can change without a save.
type note struct {
	Folder  []byte  `json:",omitempty"` // JSON would mend a name that is not UTF-8
	Sources Sources `json:",omitempty"`
	Failure string  `json:",omitempty"`
	Sleep   *sleep  `json:",omitempty"`
}

// A sleep is the last that the run began. A resumed run goes on from its last save, so it
// may come to others first.
type sleep struct {
	After  int // how many ended between the save and this one
	Length time.Duration
	Until  time.Time
}

// readNote returns an empty note for a run that has none.
func readNote(text string) (n note) {
	_ = json.Unmarshal([]byte(text), &n)
	return n
}

// writeNote has the next save keep the note.
func (d *durable) writeNote() {
	text, _ := json.Marshal(d.note) // it holds only what JSON can
	d.Transaction.RunNote = string(text)
}

// amend stores the note now. The run is sound without it, so that may fail.
func (d *durable) amend() {
	d.writeNote()
	if f, ok := fault.Try(d.Transaction.AmendRun).(*fault.Fault); ok && f.Fatal {
		fault.Throw(f)
	}
}

// takeUpNote is for a run that is being resumed.
func (d *durable) takeUpNote() {
	d.note = readNote(d.Transaction.RunNote)
	if d.Config.Enter != nil {
		folder, err := d.Config.Enter(string(d.note.Folder))
		fault.Check(err)
		d.note.Folder = []byte(folder)
	}
	if mended := d.Config.Mended; mended != nil {
		if len(d.note.Sources) > 0 {
			mended[0].Name = d.note.Sources[0].Name // which the main text still has
		}
		d.note.Sources = mended
	}
	for _, path := range d.note.changedSources() {
		if d.Config.Outdated != nil {
			d.Config.Outdated(path)
		}
	}
	if d.note.Failure != "" || d.Config.Mended != nil {
		d.note.Failure = ""
		d.amend()
	}
}

// noteFailure is for a run that has ended in an error.
func (d *durable) noteFailure(err error) {
	const longest, patience = 500, 5 * time.Second
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	d.Transaction.Context = func() context.Context { return ctx }
	d.note.Failure, _, _ = strings.Cut(err.Error(), "\n")
	d.note.Failure = strings.ToValidUTF8(d.note.Failure[:min(len(d.note.Failure), longest)], "")
	_ = fault.Try(func() {
		d.Transaction.Rollback()
		d.amend()
	})
}

// sleep waits for what is left of a sleep, which a resumed run may have begun before.
func (d *durable) sleep(length time.Duration, wait func(time.Duration)) {
	const worthNoting = time.Second
	switch begun := d.note.Sleep; {
	case begun != nil && d.slept < begun.After:
	case begun != nil && d.slept == begun.After && length == begun.Length:
		wait(min(time.Until(begun.Until), length))
	default:
		if d.note.Sleep = (&sleep{d.slept, length, time.Now().Add(length)}); length >= worthNoting {
			d.amend()
		}
		wait(time.Until(d.note.Sleep.Until))
	}
	d.slept++
}

// rebaseSleep is for a save, from which sleeps are counted afresh. Only one that the program
// did not ask for can come before the end of the noted sleep.
func (d *durable) rebaseSleep(asked bool) {
	if s := d.note.Sleep; s != nil && !asked && d.slept <= s.After {
		s.After -= d.slept
	} else {
		d.note.Sleep = nil
	}
	d.slept = 0
	d.writeNote()
}
