package amount

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func TestAmountsAsPeopleWriteThem(t *testing.T) {
	for text, want := range map[string]float64{
		"-1,234.50": -1234.5, "1.234,50": 1234.5, "(12.00)": -12, "£3.50": 3.5, " 7 ": 7, "+.5": .5, "5.": 5, "0,125": .125,
		"1,234,567": 1234567, "1234,567": 1234.567, "12,34,567.5": 1234567.5, "1 234,5 €": 1234.5, "1\u202f234": 1234, "CHF 1'234.50": 1234.5,
		"-$5": -5, "$-5": -5, "($5)": -5, "$ (5)": -5, "(5) €": -5, "5,00-": -5, "−5": -5, "3,-": 3, "R$ 3,50": 3.5, "$5 USD": 5,
		"Rs.500": 500, "$.50": .5, "12 kr.": 12, "1.234e3": 1234, "1,5E-01": .15,
	} {
		if got, err := Real(text, Unknown); got != want || err != nil {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for want, texts := range map[error][]string{
		ErrAmbiguous: {"1,234", "1.234", "-£12,000"},
		ErrRange:     {"1e999"},
		ErrSyntax: {"", "-", ".", "$", "nan", "0x10", "1_000", "5k", "5 M€", "5%", "50¢", "5 DR", "5 PCS", "--5", "-(5)", "(5", "5)", "-5-", "$5€",
			"1,23,4", "1.2.3", "12 34", "1,234 567", "1,,234", "0,123,456", "2024-01-02", "1e", "1,234,567e3", "1.234.5", "\xff5"},
	} {
		for _, text := range texts {
			if got, err := Real(text, Unknown); err != want {
				t.Errorf("%q: got %v, %v", text, got, err)
			}
		}
	}
	if _, err := Real("1,5", Point); err != ErrOtherMark {
		t.Error(err)
	}
	for text, want := range map[string]error{"12.00": nil, "12.5": ErrNotWhole, "1.23E+15": ErrNotWhole, "9223372036854775808": ErrRange, "-9223372036854775808": nil} {
		if _, err := Int(text, Unknown); err != want {
			t.Errorf("%q: got %v", text, err)
		}
	}
}

func spell(r *rand.Rand, n int64, fraction string, mark Mark) string {
	text := strings.TrimPrefix(strconv.FormatInt(n, 10), "-")
	separator := []string{"", " ", "'", string(rune(mark.Other()))}[r.IntN(4)]
	for i := len(text) - 3; i > 0; i -= 3 {
		text = text[:i] + separator + text[i:]
	}
	if fraction != "" {
		text += string(rune(mark)) + fraction
	}
	if n < 0 {
		return fmt.Sprintf([]string{"-%s", "(%s)", "-€%s", "%s- EUR"}[r.IntN(4)], text)
	}
	return fmt.Sprintf([]string{"%s", "+%s", "£ %s"}[r.IntN(3)], text)
}

func TestNoAmountIsMisread(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 20_000 {
		n, mark := int64(r.Uint64())>>r.IntN(64), []Mark{Point, Comma}[r.IntN(2)]
		if got, err := Int(spell(r, n, "", mark), mark); got != n || err != nil {
			t.Fatalf("%d: got %d, %v", n, got, err)
		}
		fraction := fmt.Sprintf("%04d", r.IntN(1e4))[:r.IntN(5)]
		text := spell(r, n, fraction, mark)
		want, _ := strconv.ParseFloat(fmt.Sprintf("%d.%s", n, fraction), 64)
		if got, err := Real(text, mark); got != want || err != nil || Proves(text) == mark.Other() {
			t.Fatalf("%q: got %v, %v", text, got, err)
		}
		if got, err := Real(text, Unknown); got != want && (err != ErrAmbiguous || math.Abs(want) >= 1e6) {
			t.Fatalf("%q with no mark: got %v, %v", text, got, err)
		}
	}
}

func TestAnyTextIsSafe(t *testing.T) {
	r, alphabet := rand.New(rand.NewPCG(3, 4)), []rune("0011,.,. -+()$e€'\xff")
	for range 100_000 {
		text := make([]rune, r.IntN(8))
		for i := range text {
			text[i] = alphabet[r.IntN(len(alphabet))]
		}
		if mark := Proves(string(text)); mark != Unknown {
			if _, err := Real(string(text), mark.Other()); err != ErrOtherMark {
				t.Fatalf("%q proves a %v, but with the other gives %v", string(text), mark, err)
			}
		}
	}
}
