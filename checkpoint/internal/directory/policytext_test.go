package directory

import (
	"testing"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

func FuzzPolicyText(f *testing.F) {
	f.Add("servers=1,3-5,64 fetch=object depth=2")
	f.Fuzz(func(t *testing.T, text string) {
		var p pstore.Policy
		if err := fault.Try(func() { p = ParsePolicy(text) }); err != nil && !fault.Is(err, fault.Argument) {
			t.Errorf("the error is %v", err)
		}
		if again := ParsePolicy(FormatPolicy(p)); again != p {
			t.Errorf("%+v came back as %+v", p, again)
		}
	})
}
