package pstore_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/copies"
	"github.com/pvm/pvm/internal/testkit/soak"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
)

// A rack is simulated disks by name. An empty disk has no file on it.
type rack map[string]*block.Simulator

var bothCopies = []string{"a", "b"}

func (r rack) site(name string, wrap func(block.Device) block.Device) copies.Site {
	open := func(name string) (block.Device, error) {
		if r[name] == nil || len(r[name].Image()) == 0 {
			return nil, fs.ErrNotExist
		}
		return wrap(r[name].Open()), nil
	}
	// As a real file gets its name only once it is filled, so this appears at once.
	create := func(name string, fill func(block.Device) error) error {
		if len(r[name].Image()) > 0 {
			return fs.ErrExist
		}
		draft := new(block.Simulator)
		err, hook := fill(draft.Open()), r[name].Before
		r[name] = block.NewSimulator(draft.Image())
		r[name].Before = hook
		return err
	}
	return copies.Site{Path: name, Open: open, Create: create, Same: func(a, b string) bool { return a == b }, Warn: func(string) {}}
}

func (r rack) open(name string) (*pstore.File, error) {
	return pstore.OpenSite(r.site(name, unwrapped), tinyLog)
}

func unwrapped(dev block.Device) block.Device { return dev }

// A mirrorTrial is a trial on two disks, whose clients use the two paths in turn.
type mirrorTrial struct {
	*trial
	disks rack
	// isRedundant says that each copy must open by itself.
	isRedundant bool
	// isParted says that the mirror has been ended, and mayBeUntold that the first copy may not know.
	isParted, mayBeUntold bool
	// hook orders the calls of the disks, which are synced at the same time.
	hook sync.Mutex
}

func newMirrorTrial(tr *trial, disks rack) *mirrorTrial {
	opened := 0
	tr.open = func(wrap func(block.Device) block.Device) (*pstore.File, error) {
		opened++
		f, err := pstore.OpenSite(disks.site(bothCopies[opened%2], wrap), tinyLog)
		if isRefusal(err) {
			return pstore.OpenSite(disks.site(bothCopies[1-opened%2], wrap), tinyLog)
		}
		return f, err
	}
	return &mirrorTrial{trial: tr, disks: disks}
}

func startMirrorTrial(t *testing.T, seed uint64) *mirrorTrial {
	tr := newTrial(seed, nil)
	must(t, tr.create())
	return newMirrorTrial(tr, rack{"a": tr.disk, "b": new(block.Simulator)})
}

var behind = regexp.MustCompile("an (out-of-date|unfinished) copy")

// isRefusal holds of the error for a copy that is not there, or knows itself to be behind.
func isRefusal(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || err != nil && behind.MatchString(err.Error())
}

func (m *mirrorTrial) mirror() error {
	err := m.file.MirrorTo("b")
	m.isRedundant = err == nil
	return err
}

func (m *mirrorTrial) closeAll() error {
	for _, f := range []*pstore.File{m.file, m.other} {
		if f != nil {
			f.Close()
		}
	}
	m.file, m.other = nil, nil
	return nil
}

func (m *mirrorTrial) unmirror() error {
	m.isRedundant, m.isParted = false, true
	_, err := pstore.UnmirrorSite(m.disks.site("b", unwrapped), tinyLog)
	return err
}

// workload adds a mirror under an open client, does all that a store does, and keeps the second copy.
func (m *mirrorTrial) workload() error {
	big := func() error { return m.commit(20, 500, 0.3) }
	smalls := func() error { return run(slices.Repeat([]func() error{m.small, m.small, m.swap}, 3)...) }
	streak := func() error { return run(slices.Repeat([]func() error{m.tiny}, 20)...) }
	killedInLog := func() error { return m.killed(1, 0) }
	killedAtRoot := func() error { return m.killed(10, 1) }
	return run(m.reopen, big, m.swap, m.small, m.mirror, m.swap, smalls, killedInLog, m.small, big, m.reopen, killedAtRoot, m.small,
		m.swap, streak, big, m.collect, m.small, m.closeAll, m.unmirror, m.reopen, m.small)
}

// examine returns an error unless the copy is refused, or opens whole in a state that is allowed.
func (m *mirrorTrial) examine(disks rack, name string) (isOpen bool, err error) {
	f, err := disks.open(name)
	if isRefusal(err) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	defer f.Close()
	if _, err = m.identify(f); err == nil {
		storegc.Check(f, func(fault error) {
			// A crash may leave the other copy behind, or with a torn root.
			if flaw, ok := errors.AsType[copies.Flaw](fault); !ok || strings.HasPrefix(flaw.Part, "block") {
				err = fault
			}
		}, nil)
	}
	return true, err
}

// examineAll tries each path, with the other disk there and with it gone.
func (m *mirrorTrial) examineAll(disks rack) error {
	var opened [2]int
	for _, name := range bothCopies {
		for i, there := range []rack{disks, {name: disks[name]}} {
			if m.mayBeUntold && name == "a" && len(there) == 1 {
				continue
			}
			isOpen, err := m.examine(there, name)
			if err != nil {
				return fmt.Errorf("copy %s, of %d: %w", name, len(there), err)
			} else if isOpen {
				opened[i]++
			}
		}
	}
	if least := min(opened[0], opened[1]); least == 0 || m.isRedundant && least < len(bothCopies) {
		return fmt.Errorf("%d copies open together and %d apart", opened[0], opened[1])
	}
	return nil
}

// cutPower examines disks that a power cut could leave now. On some it recovers, under further cuts.
func (m *mirrorTrial) cutPower(recover bool) {
	for i, seeds := range [][2]uint64{{0, 1}, {1, 0}, {m.random.Uint64(), m.random.Uint64()}} {
		if m.verdict != nil {
			return
		}
		*m.cuts++
		tr := *m.trial
		tr.file, tr.other = nil, nil
		after := newMirrorTrial(&tr, rack{"a": m.disks["a"].PowerCut(seeds[0]), "b": m.disks["b"].PowerCut(seeds[1])})
		err := m.examineAll(after.disks)
		if err == nil && recover && (soak.IsLong() || m.random.IntN(soak.Pick(200, 60)) == i) {
			err = after.underPowerCuts(after.recovery, false)
		}
		if err != nil {
			m.verdict = fmt.Errorf("power cut %d, with seeds %d: %w", *m.cuts, seeds, err)
		}
	}
}

func (m *mirrorTrial) underPowerCuts(work func() error, recover bool) error {
	for _, disk := range m.disks {
		disk.Before = func(op block.Op) error {
			m.hook.Lock()
			defer m.hook.Unlock()
			if op == block.OpWrite || op == block.OpSync || op == block.OpResize {
				m.cutPower(recover)
			}
			return nil
		}
	}
	err := work()
	m.cutPower(recover)
	return errors.Join(m.verdict, err)
}

func TestMirrorUnderPowerCuts(t *testing.T) {
	t.Parallel()
	for seed := range soak.Seeds(1, 1) {
		m := startMirrorTrial(t, seed)
		must(t, m.underPowerCuts(m.workload, true))
		t.Logf("seed %d: %d pairs of disks examined", seed, *m.cuts)
	}
}

// TestMirrorNeedsEachSync shows that the test above can fail.
func TestMirrorNeedsEachSync(t *testing.T) {
	t.Parallel()
	for _, name := range bothCopies {
		m := startMirrorTrial(t, 0)
		must(t, run(m.reopen, m.small, m.mirror, m.closeAll))
		site := m.disks.site("a", unwrapped)
		open := site.Open
		site.Open = func(path string) (block.Device, error) {
			dev, err := open(path)
			if path == name {
				dev = neverSynced{dev}
			}
			return dev, err
		}
		m.open = func(func(block.Device) block.Device) (*pstore.File, error) { return pstore.OpenSite(site, tinyLog) }
		if m.underPowerCuts(func() error { return run(m.reopen, m.small, m.small) }, false) == nil {
			t.Errorf("no test fails without the syncs of copy %s", name)
		}
	}
}

type neverSynced struct{ block.Device }

func (neverSynced) Sync() error { return nil }

// failCall runs the workload with one call of one disk failing, or that and all later ones.
func failCall(t *testing.T, seed uint64, name string, call int, forGood bool, isChosen func(block.Op, int) bool) (hasFailed bool, err error) {
	m := startMirrorTrial(t, seed)
	var all, calls int
	m.disks[name].Before = func(op block.Op) error {
		m.hook.Lock()
		defer m.hook.Unlock()
		if all++; isChosen(op, all) {
			calls++
		}
		if calls >= call && (forGood || !hasFailed) {
			hasFailed = true
			return errInjected
		}
		return nil
	}
	if err := m.workload(); !hasFailed {
		return false, err
	}
	m.closeAll()
	m.disks[name].Before, m.isRedundant, m.mayBeUntold = nil, false, m.isParted && name == "a"
	if forGood {
		// A disk that fails for good cannot be told that it is behind, but its partner knows.
		return true, errors.Join(m.examinePair(), m.recovery(), m.small(), m.examinePair())
	}
	if m.cutPower(false); m.verdict != nil {
		return true, m.verdict
	}
	return true, m.underPowerCuts(m.recovery, false)
}

func (m *mirrorTrial) examinePair() (err error) {
	disks := rack{"a": m.disks["a"].PowerCut(0), "b": m.disks["b"].PowerCut(0)}
	var opened int
	for _, name := range bothCopies {
		if isOpen, err := m.examine(disks, name); err != nil {
			return fmt.Errorf("copy %s: %w", name, err)
		} else if isOpen {
			opened++
		}
	}
	if opened == 0 {
		return errors.New("neither copy opens")
	}
	return nil
}

func TestMirrorUnderErrors(t *testing.T) {
	t.Parallel()
	isChosen := sample(4, 13, 101)
	for seed := range soak.Seeds(1, 1) {
		for _, name := range bothCopies {
			for _, forGood := range []bool{false, true} {
				call := 1
				for ; ; call++ {
					hasFailed, err := failCall(t, seed, name, call, forGood, isChosen)
					if err != nil {
						t.Errorf("seed %d, after failing call %d of copy %s (for good: %v): %v", seed, call, name, forGood, err)
					}
					if !hasFailed {
						break
					}
				}
				t.Logf("seed %d: %d calls of copy %s failed in turn", seed, call-1, name)
			}
		}
	}
}

// The files are the two copies of a mirror as the second release wrote them, and never change. The
// second missed the last commit, which replaced "old" by "new".
func TestTheMirrorOfARelease(t *testing.T) {
	load := func(name string) *block.Simulator {
		image, err := os.ReadFile("testdata/mirror/" + name)
		must(t, err)
		return block.NewSimulator(image)
	}
	want := model{}.put(pstore.RootKey, []byte("new"))
	for _, name := range bothCopies {
		disks := rack{"a": load("a"), "b": load("b")}
		f := disks.watching(t, name)
		must(t, want.within(f))
		_, err := f.Repair()
		must(t, errors.Join(err, f.Close()))
		must(t, want.within(rack{"b": disks["b"]}.watching(t, "b")))
	}
}

func TestAMirrorThatDoesNotFitIsNotMade(t *testing.T) {
	m := startMirrorTrial(t, 0)
	must(t, run(m.reopen, func() error { return m.commit(40, 500, 0) }))
	isFull := true
	m.disks["b"].Before = func(op block.Op) error { return map[bool]error{true: block.ErrFull}[isFull && op == block.OpResize] }
	if err := m.mirror(); err == nil || !strings.Contains(err.Error(), "cannot make a copy at b: its disk is full") {
		t.Errorf("got error %v", err)
	}
	must(t, run(m.small, func() error { return storegc.Check(m.file, nil, nil) }))
	isFull = false
	must(t, run(m.mirror, m.small))
	m.cutPower(false)
	must(t, m.verdict)
}

// TestMirrorMendsEachBlock damages each block of each copy in turn.
func TestMirrorMendsEachBlock(t *testing.T) {
	t.Parallel()
	m := startMirrorTrial(t, 0)
	must(t, run(m.reopen, m.small, m.mirror, func() error { return m.commit(40, 500, 0) }, m.small, m.small, m.small, m.closeAll))
	var mended int
	for _, name := range bothCopies {
		for at := 0; at < len(m.disks[name].Image()); at += block.Size {
			disks := rack{"a": m.disks["a"].PowerCut(1), "b": m.disks["b"].PowerCut(1)}
			image := disks[name].Image()
			copy(image[at+40:], filler(block.SectorSize, 1))
			disks[name] = block.NewSimulator(image)
			f, err := disks.open("a")
			must(t, err)
			must(t, m.now.within(f))
			count, err := f.Repair()
			mended += count
			disks = rack{"a": disks["a"].PowerCut(0), "b": disks["b"].PowerCut(0)}
			if err = errors.Join(err, f.Close(), m.examineAll(disks)); err != nil {
				t.Errorf("block %d of copy %s: %v", at/block.Size, name, err)
			}
		}
	}
	if mended < 10 {
		t.Errorf("only %d blocks were mended", mended)
	}
}
