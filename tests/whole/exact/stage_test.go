package exact

import (
	"errors"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/pstore"
)

// A stage is a real store, and the clients that are running on it.
type stage struct {
	showing
	path       string
	size       sizing
	actors     map[string]*actor
	diskIsFull bool
}

// furnish makes the store, with the procedure that the order "swap" calls.
const furnish = `
structure box( int value ; pntr link )
structure swapper( proc( pntr,int -> int ) swap )
s.enter( "swap",root(),swapper( proc( pntr p ; int n -> int ) ; { let old = p( value ) ; p( value ) := n ; old } ) )
commit()`

// A showing is how a script went.
type showing struct {
	// agreed counts the lines before the first whose answer was not the script's, which is wrong.
	agreed int
	wrong  string
	// spilled counts the objects that the programs spilled.
	spilled int64
}

// play simulates the clock, so that waits cost nothing and always end alike.
func play(t *testing.T, script []line, size sizing) showing {
	s := &stage{size: size, actors: map[string]*actor{}}
	synctest.Test(t, func(t *testing.T) {
		s.path = filepath.Join(t.TempDir(), "store")
		enginetest.Expect(t, engine.Config{Store: s.path}, furnish, "")
		for _, l := range script {
			// A transact straight after its process's own commit would not look for others'. And a
			// lock that lingers must go first, since the clock stands still while another waits for it.
			time.Sleep(10 * time.Millisecond)
			if s.wrong = s.perform(l); s.wrong != l.answer {
				break
			}
			s.agreed++
		}
		for _, a := range s.actors {
			a.kill()
		}
	})
	return s.showing
}

func (s *stage) perform(l line) string {
	s.diskIsFull = l.diskIsFull
	defer func() { s.diskIsFull = false }()
	switch l.name {
	case "collect":
		return failureOf(s.collect())
	case "start", "resume":
		s.actors[l.who] = s.launch(l)
		return s.actors[l.who].await()
	case "lock.granted":
		return s.actors[l.who].await()
	case "kill":
		s.actors[l.who].kill()
		return ""
	}
	return s.actors[l.who].ask(l.order)
}

func (s *stage) collect() error {
	store, err := pstore.Open(s.path, pstore.Options{})
	if err != nil {
		return err
	}
	_, err = storegc.Collect(store, nil, nil)
	return errors.Join(err, storegc.Check(store, nil, nil), store.Close())
}

// open returns the store on a disk that the script can fill.
func (s *stage) open() (storegc.Store, error) {
	file, err := pstore.Open(s.path, pstore.Options{})
	return fillable{file, &s.diskIsFull}, err
}

// A fillable store refuses whole commits. A device would refuse only those that make it
// grow, and no model could tell which those are.
type fillable struct {
	*pstore.File
	isFull *bool
}

func (f fillable) CommitOr(changes pstore.Changes, makeRoom func() bool) error {
	if *f.isFull {
		defer f.Unlock()
		makeRoom()
		return pstore.ErrFull
	}
	return f.File.CommitOr(changes, makeRoom)
}
