package collections

import (
	"errors"
	"testing"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
)

// A store is on a simulated disk, where a sync takes no time.
type store struct {
	t    *testing.T
	disk *block.Simulator
}

func newStore(t *testing.T) store {
	s := store{t, new(block.Simulator)}
	device := s.disk.Open()
	s.must(errors.Join(pstore.Format(device, pstore.Options{}), device.Close()))
	return s
}

func (s store) must(err error) {
	if s.t.Helper(); err != nil {
		s.t.Fatal(err)
	}
}

func (s store) open() *pstore.File {
	file, err := pstore.OpenDevice(s.disk.Open(), pstore.Options{})
	s.must(err)
	return file
}

func (s store) run(c engine.Config, source string) enginetest.Outcome {
	c.Opened = s.open()
	return enginetest.Run(c, source)
}

func (s store) expect(c engine.Config, source, want string) engine.Stats {
	s.t.Helper()
	c.Opened = s.open()
	return enginetest.Expect(s.t, c, source, want)
}

func (s store) expectDurably(c engine.Config, source, want string) {
	s.t.Helper()
	program, err := engine.Compile("test.psa", []byte(source), engine.CompilerOptions(false, false, nil))
	s.must(err)
	c.Opened = s.open()
	got := enginetest.With(c, func(e *engine.Engine) error { return e.RunDurably(s.t.Context(), "job", 0, "test.psa", program) })
	if s.must(got.Err); got.Output != want {
		s.t.Errorf("wrote %q, want %q", got.Output, want)
	}
}

func (s store) check() {
	file := s.open()
	defer file.Close()
	_, err := engine.Check(file, func(fault error) { s.t.Error("check:", fault) })
	s.must(err)
}

func (s store) collect() {
	file := s.open()
	defer file.Close()
	_, err := storegc.Collect(file, nil, nil)
	s.must(err)
}
