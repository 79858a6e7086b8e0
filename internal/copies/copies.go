// Package copies is what the layers above stable need to know of the two copies of a mirrored
// store. Having it here keeps it out of the exported API.
package copies

import (
	"fmt"

	"github.com/pvm/pvm/stable/block"
)

// A Site is where a copy lies, and how to reach others.
type Site struct {
	// Path is the copy's own, and does not depend on the working folder.
	Path   string
	Open   func(path string) (block.Device, error)
	Create func(path string, fill func(block.Device) error) error
	// Same reports whether two paths lead to one file.
	Same func(a, b string) bool
	// Watch, if set, returns a function that reports whether a path still leads to the file that it does now.
	Watch func(path string) (isStill func() bool)
	// Warn may be called from the goroutine of a sync.
	Warn func(warning string)
}

// A Keeper looks after the copies of one volume.
type Keeper interface {
	// IsMirrored reports whether the volume has a second copy, whether or not that can be reached.
	IsMirrored() bool
	// Path returns that of the copy which is read, if the volume was opened at a Site.
	Path() string

	// Begin makes an empty second copy, which counts from the next checkpoint. Restore then fills it.
	Begin(path string) error
	// Restore makes the second copy whole, from the start if it is missing or out of date.
	// There must be no changes since the last checkpoint.
	Restore() error

	// Scrub calls check, and reports as a Flaw each block that it reads, and that is damaged in one copy only.
	Scrub(check func(), report func(error))
	// Mend is Scrub, but also writes each such block again from the other copy.
	Mend(check func(), report func(error)) error

	// End has the next checkpoint make this the only copy, and returns the other's path.
	// Forget should follow that checkpoint, to record that there was once a mirror.
	End(evenIfStale bool) (path string, err error)
	Forget() error
}

// A Flaw is damage to one copy, which the other can mend. It has no Part if it is to the whole.
type Flaw struct{ Path, Part string }

func (f Flaw) Error() string {
	if f.Part == "" {
		return fmt.Sprintf("the copy %s is missing or out of date; pvm store check --repair makes it again", f.Path)
	}
	return fmt.Sprintf("%s is damaged in %s, but its mirror is not; pvm store check --repair mends it", f.Path, f.Part)
}

// A Refusal is the error for a copy that is out of date, or has parted ways with its mirror. It can be opened only apart.
type Refusal string

func (r Refusal) Error() string { return string(r) }
