package format

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/code/types"
)

// shortest agrees with Python's repr for the reals that these tests use.
func shortest(b []byte, x float64) []byte {
	if x >= 1e16 || x < 1e-4 && x != 0 {
		return strconv.AppendFloat(b, x, 'e', -1, 64)
	} else if x == math.Trunc(x) {
		return strconv.AppendFloat(b, x, 'f', 1, 64)
	}
	return strconv.AppendFloat(b, x, 'f', -1, 64)
}

// apply formats a value that is given as text. It appends to digits, which no step
// may take for part of the value.
func apply(spec string, t types.Type, value string) (string, error) {
	const before = "1e0.00"
	s, err := Parse(spec, t)
	b := []byte(before)
	switch t {
	case types.Int:
		n, _ := strconv.ParseInt(value, 10, 64)
		b = s.AppendInt(b, n)
	case types.Real:
		x, _ := strconv.ParseFloat(value, 64)
		b = s.AppendReal(b, x, shortest)
	default:
		b = s.AppendText(b, value)
	}
	return strings.TrimPrefix(string(b), before), err
}

func TestExamples(t *testing.T) {
	for _, c := range [][4]string{
		{">10,.2f", "real", "-1234.5", " -1,234.50"},
		{"08,", "int", "1234", "0,001,234"},
		{"x", "int", "-9223372036854775808", "-8000000000000000"},
		{".3", "real", "123", "1.23e+02"},
		{"·^7", "string", "日本", "·日本··"},
		{"<4.3", "string", "日本", "日  "},
		{"3.1", "string", "e\u0301a", "e\u0301  "},
		{">6", "bool", "true", "  true"},
	} {
		if got, err := apply(c[0], types.Type(c[1]), c[2]); got != c[3] || err != nil {
			t.Errorf("%q: got %q, %v", c, got, err)
		}
	}
}

func TestErrorsAdvise(t *testing.T) {
	for _, c := range [][3]string{
		{"d", "real", "use .0f"}, {".2f", "string", "parse.number"}, {",", "bool", "type bool"},
		{".2", "int", ".2f"}, {",x", "int", "decimal"}, {".f", "real", "needs a precision"},
		{"10001", "int", "at most 10000"}, {".99999999999999999999f", "real", "at most 10000"},
		{".1%", "real", "multiply by 100"}, {".2,f", "real", `"," is out of place`}, {"5s", "string", "no letter"},
		{"日<5", "string", "one column"}, {"\x00<5", "string", "one column"}, {"\xff<5", "string", "one column"},
	} {
		if _, err := Parse(c[0], types.Type(c[1])); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%q: got %v", c, err)
		}
	}
}

func TestNothingIsAllocated(t *testing.T) {
	b := make([]byte, 0, 200)
	if n := testing.AllocsPerRun(10, func() {
		s, _ := Parse("é>+20,.3", types.Real)
		s.AppendText(s.AppendInt(s.AppendReal(b, 1234.5, shortest), 1234), "text")
	}); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func randomCase(r *rand.Rand) (spec string, t types.Type, value string) {
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	spec = pick("", "", "", "<", ">", "^", "=", "*<", "é^", "0=", "0>", "<<", "x=") + pick("", "", "", "+", "-", " ") + pick("", "", "0") +
		pick("", strconv.Itoa(r.IntN(24))) + pick("", ",") + pick("", "."+strconv.Itoa(r.IntN(20))) + pick("", "", "", "d", "x", "f", "e")
	switch r.IntN(3) {
	case 0:
		return spec, types.Int, fmt.Sprint(int64(r.Uint64()) >> r.IntN(64))
	case 1:
		return spec, types.Real, pick("", "-") + pick("0", "inf", "0.5", "2.5", "100", "999.9995", fmt.Sprintf("%de%d", r.IntN(1e4), r.IntN(40)-20), fmt.Sprint(r.Float64()*1e4))
	}
	return spec, types.String, pick("", "a", "größe", "a longer text")
}

func TestAgreesWithPython(t *testing.T) {
	const program = `
import sys
for line in sys.stdin:
    spec, kind, value = line[:-1].split("|")
    try: print(format({"int": int, "real": float, "string": str}[kind](value), spec))
    except ValueError: print("refused")`
	if _, err := exec.LookPath("python3"); err != nil {
		t.Skip(err)
	}
	r := rand.New(rand.NewPCG(1, 2))
	var cases, results []string
	for range 30_000 {
		spec, kind, value := randomCase(r)
		got, err := apply(spec, kind, value)
		if err != nil {
			got = "refused"
		}
		cases, results = append(cases, spec+"|"+string(kind)+"|"+value+"\n"), append(results, got)
	}
	python := exec.Command("python3", "-X", "utf8", "-c", program)
	python.Stdin = strings.NewReader(strings.Join(cases, ""))
	output, err := python.Output()
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range strings.Split(string(output), "\n")[:len(cases)] {
		if results[i] != want {
			t.Fatalf("%q: got %q, want %q", cases[i], results[i], want)
		}
	}
}
