package amount

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// An amount must keep its digits and its sign, and a plain number must be read as Go reads it.
func FuzzAmount(f *testing.F) {
	for _, text := range []string{"-1,234.50", "1.234,50", "(12.00)", "12,34,567.5", "CHF 1'234.50", "5,00-", "3,-", "Rs.500", "$.50", "1,5E-01", "1,234", "−5 kr."} {
		f.Add(text)
	}
	plain, others := regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`), regexp.MustCompile(`\D`)
	digitsOf := func(text string) string { return strings.Trim(others.ReplaceAllString(text, ""), "0") }
	f.Fuzz(func(t *testing.T, text string) {
		point, pointErr := Real(text, Point)
		if want, err := strconv.ParseFloat(text, 64); plain.MatchString(text) && ((err == nil) != (pointErr == nil) || err == nil && point != want) {
			t.Fatalf("%q is %v, %v", text, point, pointErr)
		}
		guess, guessErr := Real(text, Unknown)
		for _, mark := range []Mark{Point, Comma} {
			x, err := Real(text, mark)
			if err != nil {
				continue
			}
			if guessErr == nil && guess != x || Proves(text) == mark.Other() {
				t.Errorf("%q is %v with a %v, and %v with no mark", text, x, mark, guess)
			}
			if x < 0 && !strings.ContainsAny(text, "-−(") {
				t.Errorf("%q is %v", text, x)
			}
			digits := digitsOf(text)
			if len(text) <= 15 && !strings.ContainsAny(text, "eE") && digitsOf(strconv.FormatFloat(x, 'f', -1, 64)) != digits {
				t.Errorf("%q is %v, which has other digits", text, x)
			}
			if n, err := Int(text, mark); err == nil && (float64(n) != x || digitsOf(strconv.FormatInt(n, 10)) != digits) || err == ErrRange && math.Abs(x) < 1<<63 {
				t.Errorf("%q is the real %v, and the int %d, %v", text, x, n, err)
			}
		}
	})
}
