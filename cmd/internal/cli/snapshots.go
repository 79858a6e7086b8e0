package cli

import (
	"fmt"
	"text/tabwriter"
	"time"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/engine"
)

// A snapshotReport describes a named snapshot.
type snapshotReport struct {
	Name       string    `json:"name"`
	Time       time.Time `json:"time"`
	Generation uint64    `json:"generation"`
}

func (f *storeFlags) withSnapshots(use func(engine.Snapshots) error) error {
	return f.withStore(func(store storegc.Store) error { return use(store.(engine.Snapshots)) })
}

func (f *storeFlags) snapshot(args []string) error {
	return f.withSnapshots(func(store engine.Snapshots) error {
		s, err := store.CreateSnapshot(args[0])
		if err != nil {
			return err
		}
		return report(f, snapshotReport(s), func(w *tabwriter.Writer) {
			fmt.Fprintf(w, "kept generation %d as snapshot %q\n", s.Generation, s.Name)
		})
	})
}

func (f *storeFlags) snapshots([]string) error {
	return f.withSnapshots(func(store engine.Snapshots) error {
		snapshots, err := store.Snapshots()
		if err != nil {
			return err
		}
		list := make([]snapshotReport, len(snapshots))
		for i, s := range snapshots {
			list[i] = snapshotReport(s)
		}
		return report(f, list, func(w *tabwriter.Writer) {
			fmt.Fprintln(w, "SNAPSHOT\tTIME\tGENERATION")
			for _, s := range list {
				fmt.Fprintf(w, "%s\t%s\t%d\n", s.Name, s.Time.Format(time.RFC3339), s.Generation)
			}
		})
	})
}

func (f *storeFlags) restore(args []string) error {
	return f.useSnapshot(engine.Snapshots.Restore, "restored", args[0])
}

func (f *storeFlags) dropSnapshot(args []string) error {
	return f.useSnapshot(engine.Snapshots.DropSnapshot, "dropped", args[0])
}

// useSnapshot does something with a snapshot, and reports that it is done.
func (f *storeFlags) useSnapshot(use func(engine.Snapshots, string) error, done, name string) error {
	return f.withSnapshots(func(store engine.Snapshots) error {
		if err := use(store, name); err != nil {
			return err
		}
		return report(f, map[string]string{done: name}, func(w *tabwriter.Writer) {
			fmt.Fprintf(w, "%s snapshot %q\n", done, name)
		})
	})
}
