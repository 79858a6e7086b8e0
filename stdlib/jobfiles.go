package stdlib

import (
	"math/rand/v2"
	"slices"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/stdlib/internal/stream"
)

// A job may go on from any save, in any process. So that it behaves the same wherever it does,
// each save closes its files, but for those that a loop is reading, which can be opened again at
// their places. These stay open for a while, in case the job goes on here from that very save.
//
// Invariant: a job can use only its own files and the standard ones, and nothing else can use a job's.

// jobFiles are the files that one job has open.
type jobFiles struct {
	name    string
	stamp   int64 // of the save that they are at
	numbers []word
}

// mostKept is how many jobs may have files open between their turns.
const mostKept = 128

// enter gives a stream a number, and notes which job has opened it, if any.
func (f *files) enter(number word, s *stream.Stream) {
	if f.open[number] = s; f.job != nil {
		f.owners[number], f.job.numbers = f.job, append(f.job.numbers, number)
	}
}

// nextNumber gives a job's file one that looks like another process's, so that a loop opens it again.
func (f *files) nextNumber() word {
	if f.job != nil {
		return word(rand.Uint64())
	}
	f.next++
	return f.next
}

func (f *files) isUsable(number word) bool {
	return f.owners[number] == f.job || uint64(number-f.first) < uint64(len(f.standard))
}

func (f *files) closeAll(j *jobFiles) {
	for _, number := range j.numbers {
		if f.owners[number] == j {
			_ = fault.Try(func() { f.close(number) }) // what it wrote since its last save is not to count
		}
	}
	j.numbers = nil
}

func (l withTasks) EnterJob(name string, stamp int64) {
	f := &l.files
	f.job, f.last, l.transacting = &jobFiles{name: name}, nil, true
	if i := slices.IndexFunc(f.kept, func(j *jobFiles) bool { return j.name == name }); i >= 0 {
		f.job = f.kept[i]
		if f.kept = slices.Delete(f.kept, i, i+1); f.job.stamp != stamp {
			f.closeAll(f.job)
		}
	}
}

// SaveJob writes the output first: it may be repeated, but must never be lost.
func (l withTasks) SaveJob(stamp int64) {
	f := &l.files
	f.stdout.Flush()
	if f.job.stamp = stamp; len(f.job.numbers) == 0 {
		return
	}
	for _, number := range f.job.numbers {
		if s := f.open[number]; s != nil && f.looped[number] == nil && f.scans[s] == nil {
			f.close(number)
		}
	}
	f.job.numbers = slices.DeleteFunc(f.job.numbers, func(number word) bool { return f.open[number] == nil })
	l.markPlaces()
}

// standardOfProcess returns s.i, s.o and s.e without what the running job has assigned to them.
func (l *Library) standardOfProcess() [3]word {
	f, standard := &l.files, l.files.standard
	for i, file := range standard {
		if file != object.Nil && f.isForeign(fileNumber(file)) {
			standard[i] = l.fileWith(f.first + word(i))
		}
	}
	return standard
}

func (l withTasks) LeaveJob(saved bool) {
	f := &l.files
	if f.job == nil {
		return
	}
	if f.standard = l.standardOfProcess(); !saved {
		f.closeAll(f.job)
	} else if len(f.job.numbers) > 0 {
		if f.kept = append(f.kept, f.job); len(f.kept) > mostKept {
			f.closeAll(f.kept[0])
			f.kept = slices.Delete(f.kept, 0, 1)
		}
	}
	f.job, f.last = nil, nil
}
