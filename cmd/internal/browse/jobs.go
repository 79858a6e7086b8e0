package browse

import (
	"cmp"
	"fmt"

	"github.com/pvm/pvm/cmd/internal/inspect"
	"github.com/pvm/pvm/internal/engine"
)

// A jobsPage lists the saved runs, and some of the jobs.
type jobsPage struct {
	Runs, Jobs  []engine.Saved
	All, Failed int64
	From, Next  string
	Only        string // "failed", or ""
}

func (p *page) jobs(v *inspect.Viewer) error {
	body := jobsPage{Runs: v.SavedRuns(), From: p.request.FormValue("from"), Only: p.request.FormValue("only")}
	body.All, body.Failed = v.CountJobs()
	for job := range v.Jobs(body.From, body.Only == "failed") {
		if len(body.Jobs) == pageMembers {
			body.Next = job.Name
			break
		}
		body.Jobs = append(body.Jobs, job)
	}
	p.set("jobs", "Jobs and runs", body)
	return nil
}

// A stacksPage shows one job or run.
type stacksPage struct {
	engine.Saved
	Stacks []inspect.Stack
	More   bool
}

func (p *page) stacks(v *inspect.Viewer) error {
	kind, name := cmp.Or(p.request.FormValue("kind"), "job"), p.request.FormValue("name")
	candidates := v.SavedRuns()
	for job := range v.Jobs(name, false) {
		candidates = append(candidates, job)
		break
	}
	for _, s := range candidates {
		if s.Kind == kind && s.Name == name {
			body := stacksPage{Saved: s}
			body.Stacks, body.More = v.Stacks(s)
			p.set("stacks", name, body)
			return nil
		}
	}
	return fmt.Errorf("%w: there is no %.20s %.300q; it may have finished", inspect.ErrNotFound, kind, name)
}
