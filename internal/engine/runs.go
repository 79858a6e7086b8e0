package engine

import (
	"strings"
	"time"

	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// Saved describes a saved run or a job.
type Saved struct {
	Name string `json:"name"`
	Kind string `json:"kind"` // "run" or "job"
	// State is "running" or "failed", or else "stopped" for a run and "waiting" for a job.
	State    string    `json:"state"`
	SavedBy  string    `json:"saved_by"` // "commit" or "checkpoint"
	SavedAt  time.Time `json:"saved_at"`
	Position string    `json:"position"`
	Line     string    `json:"line"`
	// Folder is where its relative file names lead, and Error the first line of why it failed.
	Folder string `json:"folder,omitempty"`
	Error  string `json:"error,omitempty"`
	// These are for a job: all of its error, what it waits for, and when it is due.
	Trace string    `json:"trace,omitempty"`
	Waits string    `json:"waits,omitempty"`
	Due   time.Time `json:"due,omitzero"`

	// Object is the job, or the state of the run.
	Object pstore.Key `json:"-"`
}

// Wait says what a job is waiting for, in words that can follow "waiting".
func (s Saved) Wait() string {
	switch until := "until " + s.Due.Format(time.DateTime); {
	case s.State != "waiting":
		return ""
	case s.Due.IsZero() && strings.HasPrefix(s.Waits, "to "):
		return s.Waits
	case !s.Due.After(time.Now()):
		return "for a worker"
	case strings.HasPrefix(s.Waits, "to "):
		return s.Waits + " " + until
	default:
		return until
	}
}

// SavedRuns lists the saved runs, in order of name.
func (in *Inspector) SavedRuns() []Saved {
	list := []Saved{}
	for _, r := range in.Transaction.Runs() {
		members := in.members(in.Transaction.Root(r.State))
		line := Saved{
			Name: r.Name, Kind: "run", Object: r.State, State: "stopped", SavedBy: "commit", SavedAt: time.Unix(int64(members[savedAtField]), 0),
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
