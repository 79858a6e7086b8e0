package spill_test

import (
	"bytes"
	"testing"

	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/checkpoint/internal/rig"
	"github.com/pvm/pvm/checkpoint/internal/spill"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

func TestTrimmingKeepsTheFileInProportion(t *testing.T) {
	const objects, size = 50, 1000
	var file *pstore.File
	s := spill.New(func() (store pstore.Store, err error) {
		file, err = pstore.OpenScratch(t.TempDir())
		return file, err
	}, 0)
	defer s.Clear()
	live := record.Selection{Bytes: objects * size}
	for round := range 100 * objects {
		key := pstore.ChosenKeys + pstore.Key(round%objects)
		s.Add(record.Changes(&pstore.Object{Key: key, Data: bytes.Repeat([]byte{byte(round)}, size)}))
		if live.Keys.Add(key); s.TrimIsDue(0) {
			s.Trim(&live)
		}
		if got := record.Copy(s, key).Data; len(got) != size || got[0] != byte(round) {
			t.Fatalf("round %d: the newest version is lost", round)
		}
		if now, _ := file.Growth(); now > 40*objects*size {
			t.Fatalf("round %d: the file has %d bytes", round, now)
		}
	}
}

func TestAFailedRewriteChangesNothing(t *testing.T) {
	s := rig.NewSpill(t)
	s.Add(record.Changes(&pstore.Object{Key: 5, Data: []byte("kept")}))
	var live record.Selection
	live.Keys.Add(5)
	live.Keys.Add(6)
	if err := fault.Try(func() { s.Rewrite(&live, record.Renaming{5: 4}) }); err == nil || string(record.Copy(s, 5).Data) != "kept" {
		t.Errorf("error: %v; the object is %+v", err, record.Copy(s, 5))
	}
}
