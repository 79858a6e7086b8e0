package checkpoint

import (
	"encoding/json"

	"github.com/pvm/pvm/checkpoint/internal/access"
	"github.com/pvm/pvm/checkpoint/internal/directory"
	"github.com/pvm/pvm/checkpoint/internal/meeting"
	"github.com/pvm/pvm/checkpoint/internal/run"
	"github.com/pvm/pvm/internal/turns"
)

// These are the parts of turns.Transaction that are for jobs.

func (t byTurns) BeginWorking(wanted int64) int64 {
	return meeting.BeginWorking(t.client, wanted, turns.Workers)
}

func (t byTurns) EndWorking(number int64)     { meeting.EndWorking(t.client, number) }
func (t byTurns) IsWorking(number int64) bool { return meeting.IsWorking(t.client, number) }
func (t byTurns) IsConnected() bool           { return t.connected() }

// openings is the last result of Openings, and the version of the book that it is for.
type openings struct {
	text    string
	version int
}

func (t byTurns) Openings() string {
	if t.openings.version != t.book.Version {
		var others []run.Opening
		for _, o := range t.book.Openings() {
			if o.Name != "main" && o.Mode != access.Read && !IsWorkspace(o.Name) {
				others = append(others, run.Opening{Name: []byte(o.Name), Root: o.Root})
			}
		}
		t.openings = openings{version: t.book.Version}
		if text, _ := json.Marshal(others); others != nil { // it holds only what JSON can
			t.openings.text = string(text)
		}
	}
	return t.openings.text
}

func (t byTurns) Reopen(text string) {
	if text == "" || text == t.Openings() {
		return
	}
	var wanted []run.Opening
	_ = json.Unmarshal([]byte(text), &wanted) // without them, a commit says which is not open
	for _, o := range wanted {
		if !t.book.MayWrite(o.Root.Group()) && directory.Lists(t.client, string(o.Name), o.Root) {
			t.book.Open(access.Opening{Name: string(o.Name), Root: o.Root, Mode: access.Shared})
		}
	}
}
