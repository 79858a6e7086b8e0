package whole

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"runtime/debug"
	"strconv"
	"strings"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/pstore"
)

// A process is an engine that runs client.psa, and only while it is being asked.
type process struct {
	engine  *engine.Engine
	lines   chan string
	answers chan string // closed at its end
	err     error       // of that end
	output  []byte

	// A fuse of n fails the nth call on the store or the scratch file.
	fuse, nextFuse int
	blown          bool
}

func startProcess(store storegc.Store, config engine.Config, run func(*engine.Engine) error) *process {
	p := &process{lines: make(chan string), answers: make(chan string)}
	config.Stdin, config.Stdout, config.Opened = p, p, flakyStore{store, p}
	if signs, ok := store.(pstore.Signs); ok {
		signing := signingStore{flakyStore{store, p}, signs}
		config.Opened = signing
		if offering, ok := store.(pstore.Offering); ok {
			config.Opened = offeringStore{signing, offering}
		}
	}
	config.WrapScratch = func(scratch pstore.Store) pstore.Store { return flakyScratch{scratch, p} }
	go func() {
		defer close(p.answers)
		defer func() {
			if r := recover(); r != nil { // so that the seed is reported
				p.err = fmt.Errorf("panic: %v\n%s", r, debug.Stack())
			}
		}()
		p.err = enginetest.With(config, func(e *engine.Engine) error { p.engine = e; return run(e) }).Err
	}()
	return p
}

// Read gives the program its next order, and the test an empty answer the first time.
func (p *process) Read(into []byte) (int, error) {
	p.answers <- string(p.output)
	p.output = p.output[:0]
	line, ok := <-p.lines
	if !ok {
		return 0, io.EOF
	}
	return copy(into, line), nil
}

func (p *process) Write(text []byte) (int, error) {
	if p.fuse = 0; bytes.HasSuffix(text, []byte("{")) {
		p.fuse, p.nextFuse = p.nextFuse, 0
	}
	p.output = append(p.output, text...)
	return len(text), nil
}

// await returns the next answer, and the number of the order that it is to.
func (p *process) await() (answer string, number int, err error) {
	answer, ok := <-p.answers
	if !ok {
		return "", 0, fmt.Errorf("the program ended: %w", p.err)
	}
	answer, tail, _ := strings.Cut(strings.NewReplacer("{", "", "}", "").Replace(answer), "#")
	number, _ = strconv.Atoi(strings.TrimSpace(tail))
	return answer, number, nil
}

func (p *process) ask(number int, o order, fuse int) (answer string, err error) {
	p.nextFuse, p.blown = fuse, false
	p.lines <- fmt.Sprintf("%d %q %d %d %d %d %d\n", number, o.name, o.a, o.b, o.k, o.much, o.fresh)
	answer, _, err = p.await()
	return answer, err
}

// kill ends the program by an error, so that it saves nothing more.
func (p *process) kill() {
	close(p.lines)
	for range p.answers {
	}
}

var errFlaky = errors.New("flaky")

func (p *process) unlessBlown(call func() error) error {
	if p.fuse--; p.fuse == 0 {
		p.blown = true
		return errFlaky
	}
	return call()
}

type flakyStore struct {
	storegc.Store
	p *process
}

func (s flakyStore) Load(key pstore.Key, obj *pstore.Object) error {
	return s.p.unlessBlown(func() error { return s.Store.Load(key, obj) })
}

func (s flakyStore) NewKey(group pstore.Group) (key pstore.Key, err error) {
	err = s.p.unlessBlown(func() error { key, err = s.Store.NewKey(group); return err })
	return key, err
}

func (s flakyStore) CommitOr(changes pstore.Changes, makeRoom func() bool) error {
	defer s.Unlock()
	return s.p.unlessBlown(func() error { return s.Store.CommitOr(changes, makeRoom) })
}

// A signingStore is a flakyStore that has signs.
type signingStore struct {
	flakyStore
	pstore.Signs
}

func (s signingStore) Show(sign pstore.Sign) error {
	return s.p.unlessBlown(func() error { return s.Signs.Show(sign) })
}

func (s signingStore) Shown() (signs []pstore.Sign, err error) {
	err = s.p.unlessBlown(func() error { signs, err = s.Signs.Shown(); return err })
	return signs, err
}

// An offeringStore is a signingStore that takes offers.
type offeringStore struct {
	signingStore
	offering pstore.Offering
}

func (s offeringStore) Offer(o pstore.Offer) (verdict pstore.Verdict, err error) {
	err = s.p.unlessBlown(func() error { verdict, err = s.offering.Offer(o); return err })
	return verdict, err
}

// A signlessStore hides a store's signs, so that collections free what its client holds.
type signlessStore struct{ storegc.Store }

type flakyScratch struct {
	pstore.Store
	p *process
}

func (s flakyScratch) Load(key pstore.Key, obj *pstore.Object) error {
	return s.p.unlessBlown(func() error { return s.Store.Load(key, obj) })
}

func (s flakyScratch) Commit(changes pstore.Changes) error {
	return s.p.unlessBlown(func() error { return s.Store.Commit(changes) })
}

// Newer puts the changed keys in order, or a seed would not always burn a fuse alike.
func (s flakyStore) Newer() (pstore.Update, error) {
	update, err := s.Store.Newer()
	if update == nil {
		return nil, err
	}
	return orderedUpdate{update}, nil
}

type orderedUpdate struct{ pstore.Update }

func (u orderedUpdate) Changed(among pstore.KeySet) iter.Seq2[pstore.Key, error] {
	return func(yield func(pstore.Key, error) bool) {
		var keys keyset.Set
		for key, err := range u.Update.Changed(among) {
			if keys.Add(key); err != nil {
				yield(0, err)
				return
			}
		}
		for key := range keys.All() {
			if !yield(key, nil) {
				return
			}
		}
	}
}
