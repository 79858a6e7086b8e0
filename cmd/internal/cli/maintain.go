package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"strings"
	"text/tabwriter"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/copies"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/pstore"
)

func (f *storeFlags) check([]string) error {
	const mostListed = 1000
	if err := f.store.location().RequireFile("--repair"); f.repair && err != nil {
		return err
	}
	return f.withStore(func(store storegc.Store) (err error) {
		result := struct {
			Objects int      `json:"objects"`
			Count   int      `json:"fault_count"`
			Faults  []string `json:"faults"`
			Mended  int      `json:"mended_blocks,omitempty"`
		}{Faults: []string{}}
		if f.repair {
			if result.Mended, err = store.(*pstore.File).Repair(); err != nil {
				return err
			}
		}
		verdict, advice := "has a mirror that needs repair", "run pvm store check --repair"
		result.Objects, err = engine.Check(store, func(fault error) {
			if _, isMendable := errors.AsType[copies.Flaw](fault); !isMendable {
				verdict, advice = "is damaged", "stop its users and put a backup in its place, or run pvm store salvage"
			}
			if result.Count++; result.Count <= mostListed {
				result.Faults = append(result.Faults, fault.Error())
			}
		})
		if err != nil {
			return err
		}
		err = report(f, result, func(w *tabwriter.Writer) {
			if f.repair {
				fmt.Fprintf(w, "mended %s; the mirror is up to date\n", count(result.Mended, "block"))
			}
			for _, fault := range result.Faults {
				fmt.Fprintln(w, fault)
			}
			if result.Count == 0 {
				fmt.Fprintf(w, "ok: %s, and no damage\n", count(result.Objects, "reachable object"))
			}
		})
		if result.Count > 0 {
			return fmt.Errorf("%s %s, with %s; %s", f.store.location(), verdict, count(result.Count, "fault"), advice)
		}
		return err
	})
}

func (f *storeFlags) collect([]string) error {
	return f.withStore(func(store storegc.Store) error {
		var meter progressMeter
		done, err := storegc.Collect(store, nil, func(p storegc.Progress) { meter.show(string(p.Phase), p.Done, p.Total) })
		if meter.finish(); err != nil {
			return err
		}
		result := struct {
			Live        int64 `json:"live_objects"`
			Freed       int64 `json:"freed_objects"`
			Spared      int64 `json:"spared_objects"`
			BytesBefore int64 `json:"bytes_before"`
			BytesAfter  int64 `json:"bytes_after"`
		}{done.Live, done.Freed, done.Spared, done.BytesBefore, done.BytesAfter}
		return report(f, result, func(w *tabwriter.Writer) {
			fmt.Fprintf(w, "freed %s and kept %d; the store went from %s to %s\n",
				count(int(done.Freed), "object"), done.Live, humanize.Bytes(uint64(done.BytesBefore)), humanize.Bytes(uint64(done.BytesAfter)))
			if done.Spared > 0 {
				fmt.Fprintf(w, "running programs may still hold %s; collect again once each has committed, rolled back or ended\n",
					count(int(done.Spared), "unreachable object"))
			}
		})
	})
}

func (f *storeFlags) backup(args []string) error {
	if dest := engine.Location(args[0]); dest.OnServers() {
		return usageError{fmt.Errorf("a backup is a file; to put the store on %s, use pvm store copy", dest)}
	}
	return f.copyTo(engine.Location(args[0]), "backup")
}

func (f *storeFlags) copy(args []string) error { return f.copyTo(engine.Location(args[0]), "copy") }

// copyTo copies the store, and reports where to under a name.
func (f *storeFlags) copyTo(dest engine.Location, name string) error {
	return f.withStore(func(store storegc.Store) error {
		ctx, release := interruptible(nil)
		err := dest.CreateCopy(stoppable{store, ctx})
		if release(); errors.Is(err, fs.ErrExist) {
			return fmt.Errorf("%w; a %s never replaces anything, so give it a new name", err, name)
		} else if err != nil {
			return err
		}
		return report(f, map[string]string{name: dest.String()}, func(w *tabwriter.Writer) {
			fmt.Fprintf(w, "%s is a verified copy\n", dest)
		})
	})
}

// A stoppable store fails to give its objects once ctx ends, so that a copy removes
// what it has written.
type stoppable struct {
	pstore.Whole
	ctx context.Context
}

func (s stoppable) Objects() iter.Seq2[*pstore.Object, error] {
	return func(yield func(*pstore.Object, error) bool) {
		for obj, err := range s.Whole.Objects() {
			if !yield(obj, cmp.Or(err, context.Cause(s.ctx))) {
				return
			}
		}
	}
}

func (f *storeFlags) salvage(args []string) error {
	if err := cmp.Or(f.store.location().RequireFile("salvage"), engine.Location(args[0]).RequireFile("salvage")); err != nil {
		return err
	}
	var programs []*bytecode.Proc
	for _, path := range args[1:] {
		_, program, err := compileFile(path, false)
		if err != nil {
			return err
		}
		programs = append(programs, program)
	}
	done, err := engine.Salvage(string(f.store.location()), args[0], programs)
	if err != nil {
		return err
	}
	return report(f, done, func(w *tabwriter.Writer) {
		for _, fault := range done.Faults {
			fmt.Fprintln(w, fault)
		}
		fmt.Fprintf(w, "%s has the %d readable objects; %d are lost\n", args[0], done.Objects, len(done.Lost))
		if len(done.Lost) > 0 {
			fmt.Fprintln(w, "lost:", keyRanges(done.Lost))
			if done.Lost[0] < pstore.ChosenKeys {
				fmt.Fprintln(w, "classes or database names are among them; for classes, salvage again, naming the programs that declare them")
			}
		}
		if len(done.Mended) > 0 {
			fmt.Fprintln(w, "these pointed to a lost object, and now hold nil or an empty value, or lack that entry:", keyRanges(done.Mended))
		}
		if done.Found > 0 {
			fmt.Fprintf(w, "%d objects that no root reaches are in the database %q\n", done.Found, engine.LostAndFound)
		}
	})
}

// keyRanges writes ascending keys, with each run as first-last.
func keyRanges(keys []pstore.Key) string {
	var ranges []string
	for len(keys) > 0 {
		n := 1
		for n < len(keys) && keys[n] == keys[0]+pstore.Key(n) {
			n++
		}
		if ranges = append(ranges, fmt.Sprint(keys[0])); n > 1 {
			ranges[len(ranges)-1] += fmt.Sprint("-", keys[n-1])
		}
		keys = keys[n:]
	}
	return strings.Join(ranges, " ")
}

// count writes a number of things. Scripts read it, so its thousands are not marked.
func count(n int, thing string) string { return fmt.Sprint(n, " ", english.PluralWord(n, thing, "")) }
