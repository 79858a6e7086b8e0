package checkpoint

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A saved run is a hidden entry of the directory. Its root is a header, which
// leads to the program's state: ordinary objects, which every commit brings up
// to date along with the changes that it publishes.
//
// The objects that only a run reaches are in runGroup. No rollback touches them,
// so a program behaves the same whether or not it is durable. One that a database
// comes to reach gets a new key, in that database.
//
// The process that runs it claims a lock, whose number is where a database's
// entry has the password.
const (
	runPrefix                 = "\x00run "
	runGroup     pstore.Group = 0
	maxRuns                   = 1 << 16
	firstRunLock              = pstore.MaxGroup + 1 - maxRuns
)

func isRunName(name string) bool   { return strings.HasPrefix(name, runPrefix) }
func isRunKey(key pstore.Key) bool { return key >= pstore.ChosenKeys && key.Group() == runGroup }

func lockOf(entry database) pstore.Group {
	return firstRunLock + pstore.Group(binary.LittleEndian.Uint16([]byte(entry.password+"\x00\x00")))
}

// IsValue reports whether a key is that of a value, and not of the directory, a
// descriptor, or a saved run's header or manifest.
func (t *Transaction) IsValue(key pstore.Key) bool {
	if !isRunKey(key) {
		return key >= pstore.ChosenKeys
	}
	t.connect(false)
	refs := loadIfPresent(t.store, key).Refs
	return len(refs) == 0 || refs[0] != 0
}

// A Run describes a saved run.
type Run struct {
	Name    string
	Root    pstore.Key // its header, which reaches all that it holds
	State   pstore.Key // the object that StartRun was given
	Running bool
	// Uncommitted says that it was last saved by Checkpoint and not by Commit.
	Uncommitted bool
}

// Runs returns the saved runs, in order of name.
func (t *Transaction) Runs() (list []Run) {
	if !t.connect(false) {
		return nil
	}
	for _, entry := range t.all() {
		if isRunName(entry.name) {
			h := t.readHeader(entry.root)
			running := errors.Is(t.store.Claimed(lockOf(entry)), pstore.ErrLocked)
			list = append(list, Run{entry.name[len(runPrefix):], entry.root, h.state, running, h.manifest != 0})
		}
	}
	slices.SortFunc(list, func(a, b Run) int { return cmp.Compare(a.Name, b.Name) })
	return list
}

// A run is the saved run that a transaction belongs to. The methods that say so
// may be called on nil.
type run struct {
	name string
	key  pstore.Key // of its header
	// capture brings the program's state in the heap up to date. returned says
	// that the program is in commit or checkpoint, and goes on after it.
	capture func(returned bool)

	header   header // as the store has it
	pending  header // as the save in hand will leave it
	outdated bool   // whether the next save must write the header
	replay   []step // those of header.Steps that a resumed program has yet to repeat
}

// outdateHeader may be called on nil.
func (r *run) outdateHeader() {
	if r != nil {
		r.outdated = true
	}
}

// superseded stops a program whose saved state is no longer its own.
func (r *run) superseded() {
	f := fault.New(fault.Conflict, "the saved run %q has been changed by a restore or a migration; see pvm ps", r.name)
	f.Fatal = true
	fault.Throw(f)
}

// StartRun saves a new run, and makes every later commit save it too. capture
// must keep up to date the object that *state points to. It collects.
func (t *Transaction) StartRun(name string, state *object.Word, capture func(returned bool)) {
	if name == "" || len(name) > maxName {
		fault.Throwf(fault.Argument, "a run's name must have from 1 to %d bytes", maxName)
	}
	t.connect(true)
	t.lockNewest()
	defer t.store.Unlock()
	entry := database{name: runPrefix + name}
	bucket, i := t.find(entry.name)
	if i >= 0 {
		fault.Throwf(fault.Exists, "there is already a saved run %.80q; go on with it by pvm resume, or discard it by pvm kill", name)
	}
	entry.password = t.claimRunLock()
	key, err := t.store.NewKey(runGroup)
	fault.Check(err)
	entry.root = key
	r := &run{name: name, key: key, capture: capture}
	capture(false)
	t.collector.Promote()
	t.write(false, func(b *batch) {
		b.adopt(*state, runGroup)
		b.trace(*state)
		r.header.state = *state.Key()
		b.add(r.header.encode(key))
		b.add(t.rootWith(bucketOf(entry.name)))
		b.add(encodeBucket(bucketOf(entry.name), append(bucket, entry)))
		t.publish(b.changes())
	})
	t.run, t.opened[runGroup] = r, &opening{entry.name, key, Write}
}

// claimRunLock claims a lock that no saved run has, and returns its number.
func (t *Transaction) claimRunLock() passwordRecord {
	taken := map[pstore.Group]bool{}
	for _, entry := range t.all() {
		if isRunName(entry.name) {
			taken[lockOf(entry)] = true
		}
	}
	for n := range pstore.Group(maxRuns) {
		if taken[firstRunLock+n] {
			continue
		}
		// A process keeps the lock of a finished run until it has exited.
		if err := t.store.Claim(firstRunLock + n); !errors.Is(err, pstore.ErrLocked) {
			fault.Check(err)
			return passwordRecord(binary.LittleEndian.AppendUint16(nil, uint16(n)))
		}
	}
	fault.Throwf(fault.Full, "the store has %d saved runs, which is its limit", maxRuns)
	return ""
}

// runningBy says who has a saved run, given the store's refusal of its claim.
func runningBy(name string, refusal error) string {
	_, holder, _ := strings.Cut(refusal.Error(), pstore.ErrLocked.Error()+": ")
	holder, _, _ = strings.Cut(holder, " is writing")
	return fmt.Sprintf("the run %.80q is locked: %s is running it", name, holder)
}

// claimRun makes this process the only one with a saved run, and returns its
// entry in the newest state.
func (t *Transaction) claimRun(name string) database {
	if t.connect(false) {
		t.lockNewest()
		defer t.store.Unlock()
		if bucket, i := t.find(runPrefix + name); i >= 0 {
			if err := t.store.Claim(lockOf(bucket[i])); errors.Is(err, pstore.ErrLocked) {
				fault.Throwf(fault.Locked, "%s", runningBy(name, err))
			} else {
				fault.Check(err)
			}
			return bucket[i]
		}
	}
	fault.Throwf(fault.NoDatabase, "there is no saved run %.80q; pvm ps lists them", name)
	return database{}
}

// ResumeRun takes over a saved run, with its databases, its locks and its uncommitted
// changes, and returns the key of its state. The heap must hold no persistent
// object yet.
func (t *Transaction) ResumeRun(name string, capture func(returned bool)) pstore.Key {
	entry := t.claimRun(name)
	h := t.readHeader(entry.root)
	t.run = &run{name: name, key: entry.root, capture: capture, header: h, replay: slices.Clone(h.Steps)}
	t.opened[runGroup] = &opening{entry.name, entry.root, Write}
	for _, o := range h.Opened {
		t.reopen(opening{string(o.Name), o.Root, o.Mode})
	}
	for _, key := range h.Locked {
		t.acquire(key)
	}
	t.advance(false)
	t.torn, t.lost = h.Torn, h.Lost
	for _, key := range h.Due {
		t.layouts.due.Add(key)
	}
	t.applyManifest(h.manifest)
	for group, o := range t.opened {
		if bucket, i := t.find(o.name); o != orphaned && (i < 0 || bucket[i].root != o.root) {
			t.opened[group], t.torn = orphaned, t.torn || t.spill.groups[group]
		}
	}
	return h.state
}

// KillRun discards a saved run that no process is running.
func (t *Transaction) KillRun(name string) { t.removeRun(t.claimRun(name)) }

// FinishRun discards the transaction's own saved run, and publishes nothing else.
func (t *Transaction) FinishRun() { t.removeRun(database{name: runPrefix + t.run.name}) }

func (t *Transaction) removeRun(entry database) {
	t.lock()
	defer t.store.Unlock()
	t.advance(false)
	if bucket, i := t.find(entry.name); i >= 0 {
		t.write(false, func(b *batch) {
			b.add(encodeBucket(bucketOf(entry.name), slices.Delete(bucket, i, i+1)))
			t.publish(b.changes())
		})
	}
}

// Checkpoint saves a durable run, with its uncommitted changes, and publishes
// none of them. returned is as for the run's capture. It collects.
func (t *Transaction) Checkpoint(returned bool) {
	if t.run == nil {
		return
	}
	t.run.capture(returned)
	t.collector.Promote()
	t.spillChanges()
	t.lock()
	defer t.store.Unlock()
	if t.torn || !t.advance(true) {
		// The save must be of the newest state, and this transaction is doomed.
		t.advance(false)
		t.torn = true
	}
	t.spillChanges() // moving may have mended what it rescued
	t.run.outdated = true
	t.updateHeader(t.writeManifest())
	t.publishSpill(&t.spill.own)
	t.run.headerSaved()
}

// Torn reports whether the heap holds objects of two states of the store, so that
// the next commit will be a conflict.
func (t *Transaction) Torn() bool { return t.torn }
