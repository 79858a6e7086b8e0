package engine

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/pvm/pvm/checkpoint"
)

// Whatever a note says, it must be the same when it has been saved again, and must not lengthen a sleep.
func FuzzNote(f *testing.F) {
	f.Add(`{"Folder":"/w==","Sources":[{"Name":"YQ==","Path":"","Digest":null}],"Failure":"no","Sleep":{"After":0,"Length":1000,"Until":"2999-01-02T03:04:05+01:00"}}`)
	f.Add(`{"Sleep":{"After":1},"Sources":7}`)
	f.Add("")
	f.Fuzz(func(t *testing.T, text string) {
		d := &durable{Engine: &Engine{Transaction: &checkpoint.Transaction{}}, note: readNote(text)}
		d.writeNote()
		again, err := json.Marshal(readNote(d.Transaction.RunNote))
		if err != nil || string(again) != d.Transaction.RunNote {
			t.Errorf("it is saved as %q, and then as %q: %v", d.Transaction.RunNote, again, err)
		}
		d.note.mainFile("a.psa:1:2")
		for range 2 {
			d.sleep(time.Microsecond, func(length time.Duration) {
				if length > time.Microsecond {
					t.Errorf("it sleeps for %v", length)
				}
			})
		}
	})
}
