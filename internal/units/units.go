// Package units writes and reads sizes and counts. It agrees with go-humanize,
// whose initialisation alone would be a twentieth of the start of every run.
package units

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
)

const prefixes = "kmgtpe"

// Bytes writes a size in powers of 1000, as in 83 MB.
func Bytes(n uint64) string { return format(n, 1000, "kMGTPE", "B") }

// IBytes writes a size in powers of 1024, as in 79 MiB.
func IBytes(n uint64) string { return format(n, 1024, "KMGTPE", "iB") }

func format(n uint64, base float64, letters, unit string) string {
	size, power := float64(n), 0
	for ; size >= base; power++ {
		size /= base
	}
	if power == 0 {
		return fmt.Sprintf("%d B", n)
	}
	decimals := 0
	if size < 9.95 {
		size, decimals = math.Round(size*10)/10, 1
	}
	return fmt.Sprintf("%.*f %c%s", decimals, size, letters[power-1], unit)
}

// ParseBytes reads a size such as 4096, 64MB or 1.5 GiB.
func ParseBytes(text string) (uint64, error) {
	number := strings.TrimRightFunc(text, func(r rune) bool { return unicode.IsLetter(r) || r == ' ' })
	size, err := strconv.ParseFloat(strings.ReplaceAll(number, ",", ""), 64)
	unit := strings.TrimSuffix(strings.ToLower(strings.TrimSpace(text[len(number):])), "b")
	if unit != "" {
		base, power := 1000.0, 1+strings.IndexByte(prefixes, unit[0])
		if unit[1:] == "i" {
			base = 1024
		} else if len(unit) > 1 {
			power = 0
		}
		if size *= math.Pow(base, float64(power)); power == 0 {
			size = -1
		}
	}
	if err != nil || size < 0 || size >= math.MaxUint64 {
		return 0, fmt.Errorf("%q is not a size", text)
	}
	return uint64(size), nil
}

// Comma writes a count with its thousands marked.
func Comma(n int64) string {
	text := strconv.FormatInt(n, 10)
	for i := len(text) - 3; i > 0 && text[i-1] != '-'; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}

// Count writes a number of things, given the name of one.
func Count[N int | int64](n N, thing string) string {
	if n != 1 {
		thing += "s"
	}
	return strconv.FormatInt(int64(n), 10) + " " + thing
}
