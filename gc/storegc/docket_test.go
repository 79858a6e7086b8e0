package storegc

import (
	"bytes"
	"slices"
	"testing"

	"github.com/pvm/pvm/pstore"
)

func roundListing(name pstore.Sign, lastSerial uint64, keys ...pstore.Key) *round {
	r := &round{name: name, lastSerial: lastSerial}
	for _, key := range keys {
		r.listed.Add(key)
	}
	return r
}

func sameDocket(a, b *docket) bool {
	return b != nil && a.spared == b.spared && slices.EqualFunc(a.rounds, b.rounds, func(a, b *round) bool {
		return a.name == b.name && a.lastSerial == b.lastSerial && slices.Equal(slices.Collect(a.listed.All()), slices.Collect(b.listed.All()))
	})
}

func TestDocketFormat(t *testing.T) {
	d := &docket{spared: 1, rounds: []*round{roundListing(0, 9), roundListing(300, 0, 5, 6, 7, 10)}}
	want := []byte{1, 0, 9, 0, 0xac, 2, 0, 3, 5, 1, 2, 0}
	if got := d.encode(); got.Key != 513 || !bytes.Equal(got.Data, want) || !sameDocket(d, decodeDocket(want)) {
		t.Errorf("got %+v, want the data %v", got, want)
	}
}

func TestDocketAtItsLimits(t *testing.T) {
	_, highest := pstore.MaxGroup.Keys()
	r := roundListing(firstSpan-1, unbounded, 1, highest)
	for i := range pstore.Key(3*longestRun + 1) {
		r.listed.Add(pstore.ChosenKeys + i)
	}
	d := &docket{rounds: []*round{r}}
	if data := d.encode().Data; len(data) > 50 || !sameDocket(d, decodeDocket(data)) {
		t.Errorf("%v does not read back, or is long", data)
	}
}

func TestMalformedDockets(t *testing.T) {
	for name, data := range map[string][]byte{
		"empty":          {},
		"no round":       {0},
		"unended list":   {0, 1, 0, 3, 5},
		"half a run":     {0, 1, 0, 3},
		"half a number":  {0, 1, 0, 0, 0x80},
		"too long a run": {0, 1, 0, 0x81, 0x20, 5, 0},
		"span for name":  (&docket{rounds: []*round{{name: firstSpan}}}).encode().Data,
	} {
		if decodeDocket(data) != nil {
			t.Errorf("%s: it was accepted", name)
		}
	}
}

func FuzzDocket(f *testing.F) {
	f.Add([]byte{1, 0, 9, 0, 0xac, 2, 0, 3, 5, 1, 2, 0})
	f.Add([]byte{0, 1, 0, 2, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x7f, 1, 0xfe, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x7f, 0})
	f.Fuzz(func(t *testing.T, data []byte) {
		if d := decodeDocket(data); d != nil && !sameDocket(d, decodeDocket(d.encode().Data)) {
			t.Error("it does not read back")
		}
	})
}

// A refMap is a state.
type refMap map[pstore.Key][]pstore.Key

func (m refMap) Load(key pstore.Key, obj *pstore.Object) error {
	obj.Refs = m[key]
	return nil
}

func TestShortDocketListsNothingThatTheRestReach(t *testing.T) {
	d := &docket{rounds: []*round{roundListing(1, 0, 10, 11, 12, 20, 30, 40)}}
	// 40 takes 11 with it, which splits a run and so leaves no room for 20.
	err := d.shorten(refMap{10: {20}, 40: {11}}, 2)
	if got := slices.Collect(d.current().listed.All()); err != nil || !slices.Equal(got, []pstore.Key{10, 12}) {
		t.Errorf("it lists %v: %v", got, err)
	}
}
