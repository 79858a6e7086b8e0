package engine

import (
	"context"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/pvm/pvm/checkpoint"
	"github.com/pvm/pvm/internal/data/jobs"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/turns"
)

// Work runs jobs, until ctx ends or the options say to stop.
func (e *Engine) Work(ctx context.Context, o turns.Working) error {
	defer e.Library.Heed(ctx)()
	return e.flushAfter(e.Library.Work(ctx, o))
}

func (e *Engine) findJob(name string) (j jobs.Job, found bool) {
	if q, exists := e.Library.Queue(); exists {
		return q.Named(name)
	}
	return j, false
}

func (e *Engine) requireJob(name string) jobs.Job {
	j, found := e.findJob(name)
	if !found {
		fault.Throwf(fault.NoDatabase, "there is no saved run %.80q, and no such job; pvm ps lists them", name)
	}
	return j
}

// IsRun reports whether a name is that of a saved run. It throws unless it is a run's or a job's.
func (e *Engine) IsRun(name string) bool {
	if slices.ContainsFunc(e.Transaction.Runs(), func(r checkpoint.Run) bool { return r.Name == name }) {
		return true
	}
	e.requireJob(name)
	return false
}

// changeJob commits a change to a job, and makes it again after a conflict.
func (e *Engine) changeJob(name string, change func(jobs.Job)) {
	for conflicts := 0; ; conflicts++ {
		err := fault.Try(func() {
			e.Transaction.Attempt(conflicts)
			e.Transaction.Turns().Reopen(e.requireJob(name).Databases())
			change(e.requireJob(name))
			e.Transaction.Commit()
		})
		if !fault.Is(err, fault.Conflict) {
			fault.Check(err)
			return
		}
		e.Transaction.Rollback()
	}
}

// Kill discards a saved run that has stopped, or a job in any state.
func (e *Engine) Kill(name string) {
	if e.IsRun(name) {
		e.Transaction.KillRun(name)
	} else {
		e.changeJob(name, jobs.Job.Remove)
	}
}

// RequireIdle throws if a worker is running a job.
func (e *Engine) RequireIdle(name string) {
	if e.requireJob(name).State(e.Transaction.Turns().IsWorking) == jobs.Running {
		fault.Throwf(fault.Locked, "the job %.80q is locked: a worker is running it", name)
	}
}

// ResumeJob runs one job from its last save, until it ends or has long to wait. It returns
// what is then left of it, or nil.
func (e *Engine) ResumeJob(ctx context.Context, name string) (left *Saved, err error) {
	defer fault.Catch(&err)
	e.RequireIdle(name)
	e.changeJob(name, jobs.Job.Revive)
	if err := e.Work(ctx, turns.Working{Only: name}); err != nil {
		return nil, err
	}
	if j, found := e.findJob(name); found {
		left = new(describeJob(j, e.Transaction.Turns().IsWorking))
	}
	return left, nil
}

// SourceOfJob returns the file that a job's procedure was written in.
func (e *Engine) SourceOfJob(name string) string { return e.sourceOf(e.requireJob(name)) }

func describeJob(j jobs.Job, lives func(worker int64) bool) Saved {
	at := j.Progress()
	s := Saved{Kind: "job", Name: j.Name(), State: j.State(lives), SavedBy: "commit", SavedAt: j.SavedAt().Truncate(time.Second), Position: at.Position, Line: at.Text}
	s.Trace, s.Object = j.Failure(), j.Object.StoredKey()
	s.Error, _, _ = strings.Cut(s.Trace, "\n")
	if ticket, isDue := j.Due(); s.State == jobs.Waiting {
		if s.Waits = at.Waits; isDue {
			s.Due = ticket.Time()
		}
	}
	return s
}

// Jobs yields the jobs in order of name, from one on, in bounded memory.
func (in *Inspector) Jobs(from string, onlyFailed bool) iter.Seq[Saved] {
	return func(yield func(Saved) bool) {
		if _, found := in.Library.Queue(); !found {
			return
		}
		alive := map[int64]bool{}
		lives := func(worker int64) bool {
			if _, known := alive[worker]; !known {
				alive[worker] = in.Transaction.Turns().IsWorking(worker)
			}
			return alive[worker]
		}
		open := func() jobs.Queue {
			q, _ := in.Library.Queue()
			return q
		}
		for j := range jobs.All(open, from, onlyFailed, func() { in.Relieve() }) {
			if !yield(describeJob(j, lives)) {
				return
			}
		}
	}
}

// CountJobs returns how many there are, and how many of them have failed.
func (in *Inspector) CountJobs() (all, failed int64) {
	if q, found := in.Library.Queue(); found {
		return q.Count()
	}
	return 0, 0
}
