package types

import "testing"

func FuzzParseClass(f *testing.F) {
	f.Add("person( string name ; *cint scores ; proc( int,proc() -> *real ) f )")
	f.Fuzz(func(t *testing.T, description string) {
		if class, err := ParseClass(description); err == nil && (class.String() != description || class.Check() != nil) {
			t.Errorf("%q was taken for %q", description, class)
		}
	})
}
