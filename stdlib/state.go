package stdlib

import (
	"slices"

	"github.com/pvm/pvm/internal/code/types"
)

// StateFields describes the library's part of a saved run, as Save gives it.
var StateFields = []types.Field{
	{Name: "s.i", Type: types.File}, {Name: "s.o", Type: types.File}, {Name: "s.e", Type: types.File},
	{Name: "i.w", Type: types.Int}, {Name: "r.w", Type: types.Int}, {Name: "s.w", Type: types.Int},
	{Name: "first.file", Type: types.Int},
}

// Save returns the values of StateFields, and notes in each loop over a file how far it is.
func (l *Library) Save() []word {
	f := &l.files
	job, standard := f.job, f.standard
	if job != nil { // whose commit saves the run too
		standard = l.standardOfProcess()
	}
	f.job = nil
	defer func() { f.job = job }()
	l.markPlaces()
	return slices.Concat(standard[:], l.widths[:], []word{f.first})
}

// Restore takes up what Save gave in another process. The standard streams are
// this process's, under their old numbers; any other file is closed until a loop opens it again.
func (l *Library) Restore(values []word, options []string) {
	f := &l.files
	first := values[len(values)-1]
	for i := range word(len(f.standard)) {
		s := f.open[f.first+i]
		delete(f.open, f.first+i)
		f.open[first+i] = s
	}
	l.transacting = true
	f.first, f.last, l.host.Options = first, nil, options
	copy(l.widths[:], values[copy(f.standard[:], values):])
}
