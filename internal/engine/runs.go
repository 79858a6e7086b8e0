package engine

import (
	"strings"
	"time"

	"github.com/pvm/pvm/internal/memory/object"
)

// A SavedRun is a line of the list of saved runs.
type SavedRun struct {
	Name string `json:"name"`
	// State is "running", "stopped" or "failed".
	State    string    `json:"state"`
	SavedBy  string    `json:"saved_by"` // "commit" or "checkpoint"
	SavedAt  time.Time `json:"saved_at"`
	Position string    `json:"position"`
	Line     string    `json:"line"`
	// Folder is where its relative file names lead, and Error the first line of why it failed.
	Folder string `json:"folder,omitempty"`
	Error  string `json:"error,omitempty"`
}

// SavedRuns lists the saved runs, in order of name.
func (in *Inspector) SavedRuns() []SavedRun {
	list := []SavedRun{}
	for _, r := range in.Transaction.Runs() {
		members := in.members(in.Transaction.Root(r.State))
		line := SavedRun{
			Name: r.Name, State: "stopped", SavedBy: "commit", SavedAt: time.Unix(int64(members[savedAtField]), 0),
			Position: strings.Clone(object.Text(members[positionField])), Line: strings.Clone(object.Text(members[lineField])),
		}
		n := readNote(r.Note)
		if line.Folder = string(n.Folder); r.Running {
			line.State = "running"
		} else if n.Failure != "" {
			line.State, line.Error = "failed", n.Failure
		}
		if r.Uncommitted {
			line.SavedBy = "checkpoint"
		}
		list = append(list, line)
	}
	return list
}
