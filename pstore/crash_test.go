package pstore_test

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"testing"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/testkit/soak"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
)

var tinyLog = pstore.Options{LogSize: 8 << 10}

// A trial runs a workload on a simulated disk, and knows which states a crash
// may leave. In each state the root refers to every other object.
type trial struct {
	disk *block.Simulator
	wrap func(block.Device) block.Device
	// open, if set, opens a client in place of the disk.
	open              func(wrap func(block.Device) block.Device) (*pstore.File, error)
	random            *rand.Rand
	file              *pstore.File // the client whose turn it is
	other             *pstore.File
	created           bool
	now               model   // what the workload builds on
	allowed           []model // the last acknowledged state, and those in flight since
	kept              model   // what the snapshot holds, if there is one
	isKept, mayBeKept bool    // it has been acknowledged; it is that, or in flight
	cuts              *int
	verdict           error // the first broken promise
}

func newTrial(seed uint64, wrap func(block.Device) block.Device) *trial {
	if wrap == nil {
		wrap = func(dev block.Device) block.Device { return dev }
	}
	return &trial{disk: new(block.Simulator), wrap: wrap, random: rand.New(rand.NewPCG(seed, 0)), allowed: []model{{}}, cuts: new(int)}
}

// identify returns the allowed state that f is in.
func (tr *trial) identify(f *pstore.File) (state model, err error) {
	for _, m := range tr.allowed {
		if err = m.within(f); len(m) == 0 && f.Load(pstore.RootKey, new(pstore.Object)) != pstore.ErrAbsent {
			err = errWrong
		}
		if err == nil {
			return m, nil
		}
	}
	return nil, fmt.Errorf("neither the last commit nor the one in flight: %w", err)
}

func (tr *trial) create() error {
	err := pstore.Format(tr.wrap(tr.disk.Open()), tinyLog)
	tr.created = err == nil
	return err
}

func (tr *trial) openClient(wrap func(block.Device) block.Device) (*pstore.File, error) {
	if tr.open != nil {
		return tr.open(wrap)
	}
	return pstore.OpenDevice(wrap(tr.disk.Open()), tinyLog)
}

func (tr *trial) reopen() (err error) {
	if tr.file != nil {
		tr.file.Close()
	}
	if tr.file, err = tr.openClient(tr.wrap); err != nil {
		return err
	}
	tr.now, err = tr.identify(tr.file)
	return err
}

// commit adds objects, changes about as many, and unlinks the given share.
func (tr *trial) commit(count, size int, unlink float64) error {
	next, changes := model{}, model{}
	var live []pstore.Key
	for _, key := range tr.now[pstore.RootKey].Refs {
		if tr.random.Float64() >= unlink {
			live, next[key] = append(live, key), tr.now[key]
		}
	}
	for range min(count, len(live)) {
		changes.put(live[tr.random.IntN(len(live))], filler(tr.random.IntN(size), tr.random.Uint64()))
	}
	for range count {
		key, err := tr.file.NewKey(1)
		if err != nil {
			return err
		}
		live = append(live, key)
		changes.put(key, filler(size/2+tr.random.IntN(size), tr.random.Uint64()))
	}
	next = next.with(changes.put(pstore.RootKey, filler(8, tr.random.Uint64()), live...))
	tr.allowed = append(slices.Clip(tr.allowed), next)
	if err := commit(tr.file, changes.changes()); err != nil {
		return err
	}
	tr.now, tr.allowed = next, []model{next}
	return nil
}

// swap gives the turn to the other client.
func (tr *trial) swap() error {
	if tr.file, tr.other = tr.other, tr.file; tr.file == nil {
		return tr.reopen()
	}
	return tr.catchUp()
}

func (tr *trial) catchUp() (err error) {
	if err = catchUp(tr.file); err == nil {
		tr.now, err = tr.identify(tr.file)
	}
	return err
}

// A doomed device belongs to a process that is killed just before some sync.
type doomed struct {
	block.Device
	syncs int // until then
}

var errKilled = errors.New("killed")

func (d *doomed) Sync() error {
	if d.syncs--; d.syncs < 0 {
		d.Close()
		return errKilled
	}
	return d.Device.Sync()
}

// killed has a further client commit, and be killed after so many syncs.
func (tr *trial) killed(count, syncs int) error {
	victim, err := tr.openClient(func(dev block.Device) block.Device { return tr.wrap(&doomed{dev, syncs}) })
	if err != nil {
		return err
	}
	survivor := tr.file
	tr.file = victim
	err = tr.commit(count, 400, 0)
	if tr.file = survivor; !errors.Is(err, errKilled) {
		victim.Close()
		if err != nil {
			return err
		}
	}
	return tr.catchUp()
}

func (tr *trial) tiny() error  { return tr.commit(0, 1, 0) }
func (tr *trial) small() error { return tr.commit(1, 400, 0) }

// collect has the other client commit between the steps of a collection.
func (tr *trial) collect() error {
	var meanwhile error
	collector, steps := tr.file, 0
	_, err := storegc.Collect(collector, nil, func(storegc.Progress) {
		if steps++; meanwhile == nil && steps < 5 {
			meanwhile = run(tr.swap, tr.small)
			tr.file, tr.other = collector, tr.file
		}
	})
	if err = cmp.Or(meanwhile, err); err != nil {
		return err
	}
	return tr.catchUp()
}

func (tr *trial) snapshot() error {
	tr.kept, tr.mayBeKept = tr.now, true
	_, err := tr.file.CreateSnapshot("kept")
	tr.isKept = err == nil
	return err
}

func (tr *trial) restore() error {
	tr.allowed = append(slices.Clip(tr.allowed), tr.kept)
	if err := tr.file.Restore("kept"); err != nil {
		return err
	}
	tr.now, tr.allowed = tr.kept, []model{tr.kept}
	return nil
}

func (tr *trial) drop() error {
	tr.isKept = false
	err := tr.file.DropSnapshot("kept")
	tr.mayBeKept = err != nil
	return err
}

// checkSnapshot returns an error unless the disk has the snapshot if it must, and
// only if it may.
func (tr *trial) checkSnapshot() error {
	f, err := pstore.OpenDevice(tr.disk.Open(), pstore.Options{At: "kept"})
	if errors.Is(err, pstore.ErrNoSnapshot) && !tr.isKept {
		return nil
	} else if err != nil {
		return err
	}
	defer f.Close()
	if !tr.mayBeKept {
		return errors.New("a dropped snapshot is back")
	}
	return tr.kept.within(f)
}

// run does the steps until one fails.
func run(steps ...func() error) error {
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// workload covers creation, small commits until the log is full, big commits,
// large objects, a snapshot and collection, by two clients; and others that are
// killed between a write and its sync.
func (tr *trial) workload() error {
	big := func() error { return tr.commit(40, 500, 0.1) }
	large := func() error { return tr.commit(2, 9000, 0) }
	unlink := func() error { return tr.commit(0, 1, 0.6) }
	smalls := func() error { return run(slices.Repeat([]func() error{tr.small, tr.small, tr.swap}, 4)...) }
	killedInLog := func() error { return tr.killed(1, 0) }
	killedAtRoot := func() error { return tr.killed(10, 1) }
	return run(tr.create, tr.reopen, killedInLog, killedInLog, smalls, big, killedInLog, tr.reopen, tr.small, tr.swap,
		large, killedAtRoot, tr.small, tr.snapshot, big, tr.small, tr.restore, tr.swap, unlink, tr.collect,
		tr.small, tr.drop, big, unlink, tr.collect, tr.small, tr.reopen)
}

// loneWorkload has a client commit until it takes itself to be the only writer,
// and then another join it.
func (tr *trial) loneWorkload() error {
	streak := func() error { return run(slices.Repeat([]func() error{tr.tiny}, 22)...) }
	return run(tr.create, tr.reopen, streak, tr.swap, tr.tiny, tr.swap, tr.tiny, tr.reopen)
}

var workloads = []func(*trial) error{(*trial).loneWorkload, (*trial).workload}

// recovery is what the next process does.
func (tr *trial) recovery() error {
	if tr.random.IntN(3) == 0 {
		return run(tr.reopen, func() error { return tr.commit(10, 500, 0) })
	}
	return run(tr.reopen, tr.small)
}

// cutPower examines disks that a power cut could leave now. On one of them, if
// recover is set, it cuts the power again at each step of recovery.
func (tr *trial) cutPower(recover bool) {
	for _, seed := range []uint64{0, 1, tr.random.Uint64(), tr.random.Uint64(), tr.random.Uint64()} {
		if tr.verdict != nil {
			return
		}
		*tr.cuts++
		after := *tr
		after.disk, after.file, after.other = tr.disk.PowerCut(seed), nil, nil
		f, err := pstore.OpenDevice(after.disk.Open(), tinyLog)
		if !tr.created && (err == nil || errors.Is(err, pstore.ErrNotStore) || errors.Is(err, pstore.ErrDamaged)) {
			continue // a file is given its name only once it is formatted
		}
		if err == nil {
			_, err = tr.identify(f)
			err = errors.Join(err, storegc.Check(f, nil, nil), f.Close(), after.checkSnapshot())
		}
		if err == nil && recover && seed > 1 && (!soak.IsQuick() || tr.random.IntN(12) == 0) {
			recover = false
			err = after.underPowerCuts(after.recovery, false)
		}
		if err != nil {
			tr.verdict = fmt.Errorf("power cut %d, with seed %d: %w", *tr.cuts, seed, err)
		}
	}
}

// underPowerCuts does the work, cutting the power before each change to the disk
// and at the end.
func (tr *trial) underPowerCuts(work func() error, recover bool) error {
	tr.disk.Before = func(op block.Op) error {
		if op == block.OpWrite || op == block.OpSync || op == block.OpResize {
			tr.cutPower(recover)
		}
		return nil
	}
	err := work()
	tr.cutPower(recover)
	return errors.Join(tr.verdict, err)
}

func powerCuts(seed uint64, wrap func(block.Device) block.Device) (cuts int, err error) {
	for _, workload := range workloads {
		tr := newTrial(seed, wrap)
		err = tr.underPowerCuts(func() error { return workload(tr) }, true)
		if cuts += *tr.cuts; err != nil {
			break
		}
	}
	return cuts, err
}

var errInjected = errors.New("injected failure")

// injectErrors runs the workload once for each call of the chosen kinds on the
// device, failing that call. It then goes on, under power cuts.
func injectErrors(workload func(*trial) error, seed uint64, wrap func(block.Device) block.Device, chosen func(op block.Op, call int) bool) (runs int, err error) {
	for ; ; runs++ {
		tr := newTrial(seed, wrap)
		tr.disk.Secretive = runs%2 == 1
		var failed block.Op
		var all, calls int
		tr.disk.Before = func(op block.Op) error {
			if all++; chosen(op, all) {
				if calls++; calls == runs+1 {
					failed = op
					return errInjected
				}
			}
			return nil
		}
		err := workload(tr)
		if failed == "" {
			return runs, err
		}
		if err := tr.goOn(failed, err); err != nil {
			return runs, fmt.Errorf("after failing call %d, a %s: %w", runs+1, failed, err)
		}
	}
}

// goOn checks what follows an injected failure, which the workload met as err.
func (tr *trial) goOn(failed block.Op, err error) error {
	switch {
	case err != nil && failed != block.OpSync && !errors.Is(err, errInjected) && !errors.Is(err, errWrong) && !errors.Is(err, pstore.ErrAbsent):
		return fmt.Errorf("the cause was lost: %w", err)
	case !tr.created:
		return nil
	}
	// Each client goes on, unless it has lost track of what the device holds.
	for range 2 {
		if tr.file, tr.other = tr.other, tr.file; tr.file == nil {
			continue
		}
		if err := tr.catchUp(); err != nil {
			return fmt.Errorf("the store is unreadable: %w", err)
		}
		err := tr.small()
		if err != nil && failed != block.OpSync && (failed != block.OpWrite || !errors.Is(err, pstore.ErrReadOnly)) {
			return fmt.Errorf("the store is unusable: %w", err)
		}
		if tr.cutPower(false); tr.verdict != nil {
			return tr.verdict
		}
	}
	if failed == block.OpSync || failed == block.OpWrite {
		return tr.underPowerCuts(tr.recovery, false)
	}
	if err := tr.recovery(); err != nil {
		return err
	}
	return storegc.Check(tr.file, nil, nil)
}

func TestPowerCuts(t *testing.T) {
	t.Parallel()
	for seed := range soak.Seeds(1, 1) {
		cuts, err := powerCuts(seed, nil)
		must(t, err)
		t.Logf("seed %d: %d disks examined", seed, cuts)
	}
}

// sample chooses one in so many syncs, writes and other calls. The quick form takes a seventh
// as many, and the long one all.
func sample(syncs, writes, others int) func(op block.Op, call int) bool {
	return func(op block.Op, call int) bool {
		isOneIn := func(n int) bool { return call%(n*soak.Pick(7, 1)) == 0 }
		return soak.IsLong() || op == block.OpSync && isOneIn(syncs) || op == block.OpWrite && isOneIn(writes) || isOneIn(others)
	}
}

func TestInjectedErrors(t *testing.T) {
	t.Parallel()
	for seed := range soak.Seeds(1, 1) {
		for _, workload := range workloads {
			runs, err := injectErrors(workload, seed, nil, sample(1, 3, 23))
			must(t, err)
			t.Logf("seed %d: %d calls failed in turn", seed, runs)
		}
	}
}

func TestFailedSyncStopsWriting(t *testing.T) {
	disk := newDisk(t, tinyLog)
	f, other := openReader(t, disk), openReader(t, disk)
	want := fresh(t, f, 1, 10)
	must(t, commit(f, want.changes()))
	disk.Before = func(op block.Op) error { return map[block.Op]error{block.OpSync: errInjected}[op] }
	wantError(t, commit(f, model{}.put(want.keys()[0], nil).changes()), errInjected)
	disk.Before = nil
	must(t, want.within(f))
	wantError(t, commit(f, want.changes()), pstore.ErrReadOnly)
	// The other's record might have been among what that sync lost.
	if commit(other, want.changes()) == nil {
		t.Error("a client that was open at the time was not told")
	}
	must(t, commit(openReader(t, disk), want.changes()))
	verify(t, openReader(t, disk.PowerCut(0)), want)
}

// A forgetful device ignores the syncs that come from one line of the source.
type forgetful struct {
	block.Device
	site string
}

func (d forgetful) Sync() error {
	for depth := 1; depth < 8; depth++ {
		if _, file, line, _ := runtime.Caller(depth); fmt.Sprint(filepath.Base(file), ":", line) == d.site {
			return nil
		}
	}
	return d.Device.Sync()
}

func (d forgetful) WriteDurably(p []byte, off int64) error {
	if d.site == loneSite {
		_, err := d.WriteAt(p, off)
		return err
	}
	return d.Device.WriteDurably(p, off)
}

const loneSite = "a lone writer's append"

// TestEverySyncIsNeeded shows that the tests above can fail.
func TestEverySyncIsNeeded(t *testing.T) {
	t.Parallel()
	files, err := filepath.Glob("../stable/*.go")
	must(t, err)
	var sites []string
	// The sync that ends a repair is left to TestMirrorMendsEachBlock.
	for _, file := range slices.DeleteFunc(files, func(file string) bool { return filepath.Base(file) == "mirror.go" }) {
		source, err := os.ReadFile(file)
		must(t, err)
		for i, line := range regexp.MustCompile(".*\n").FindAll(source, -1) {
			if regexp.MustCompile(`\b(d|disk)\.Sync\(\)`).Match(line) {
				sites = append(sites, fmt.Sprint(filepath.Base(file), ":", i+1))
			}
		}
	}
	if len(sites) < 5 {
		t.Fatalf("found only these syncs: %v", sites)
	}
	for _, site := range append(sites, loneSite) {
		wrap := func(dev block.Device) block.Device { return forgetful{dev, site} }
		_, err := powerCuts(0, wrap)
		if err == nil { // recovery's sync matters only if the last writer's did not happen
			_, err = injectErrors((*trial).workload, 0, wrap, func(op block.Op, _ int) bool { return op == block.OpSync })
		}
		if err == nil {
			t.Errorf("no test fails without the sync at %s", site)
		}
		t.Logf("without %s: %v", site, err)
	}
}
