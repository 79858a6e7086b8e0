package cli

import "testing"

func TestSizes(t *testing.T) {
	for text, want := range map[string]sizeFlag{
		"64MB": 64e6, "1.5 GiB": 3 << 29, "7": 7, "1,000k": 1e6, "2mi": 2 << 20, "1e9": 1e9, "+2e3kB": 2e6,
		"": 0, "0": 0, "MB": 0, "-1": 0, "3xb": 0, "4mbb": 0, "99EB": 0,
	} {
		var got sizeFlag
		if err := got.Set(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q is %d, error %v", text, got, err)
		}
	}
}
