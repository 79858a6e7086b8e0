package cli

import (
	"cmp"
	"errors"
	"math"
	"os"
	"strconv"
	"strings"
	"unicode"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/pvm/pvm/internal/engine"
)

// A storeFlag is the flag --store.
type storeFlag struct{ given string }

func (f *storeFlag) addTo(command *cobra.Command) {
	command.Flags().Var(f, "store", "the store's file, postgres:// URL or list of servers (default $PVM_STORE, or else pvm.store)")
}

func (f *storeFlag) String() string { return f.given }
func (f *storeFlag) Type() string   { return "PATH" }

// Set refuses an empty path, which is most often an unset shell variable and
// would send the data to the wrong store.
func (f *storeFlag) Set(path string) error {
	if f.given = path; path == "" {
		return errors.New("the path is empty")
	}
	return nil
}

func (f *storeFlag) location() engine.Location {
	return engine.Location(cmp.Or(f.given, os.Getenv("PVM_STORE"), "pvm.store"))
}

// A sizeFlag is a number of bytes, such as 64MB. It is 0 if it is not given.
type sizeFlag int64

func (f *sizeFlag) Type() string { return "SIZE" }

func (f *sizeFlag) String() string {
	if *f == 0 {
		return ""
	}
	return humanize.Bytes(uint64(*f))
}

func (f *sizeFlag) Set(text string) error {
	size, err := humanize.ParseBytes(inPlainDigits(text))
	if err != nil || size == 0 || size > math.MaxInt64 {
		return errors.New("a size is a number above 0 and a unit, as in 64MB or 2GiB")
	}
	*f = sizeFlag(size)
	return nil
}

// inPlainDigits writes out a size whose number has a sign or an exponent, as in 1e9.
func inPlainDigits(size string) string {
	number := strings.TrimRightFunc(size, func(r rune) bool { return unicode.IsLetter(r) || r == ' ' })
	if n, err := strconv.ParseFloat(number, 64); err == nil {
		return strconv.FormatFloat(n, 'f', -1, 64) + size[len(number):]
	}
	return size
}
