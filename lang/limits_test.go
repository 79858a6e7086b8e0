package lang_test

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/testkit/soak"
	"github.com/pvm/pvm/lang"
)

func TestNesting(t *testing.T) {
	for _, form := range []struct{ start, before, middle, after string }{
		{"write ", "(", "1", ")"},
		{"write ", "abs(", "1", ")"},
		{"write ", "- ", "1", ""},
		{"write ", "~", "true", ""},
		{"", "begin ", "write 1", " end"},
		{"", "if true do { ", "write -1", " }"},
		{"", "if true then ", "{}", " else {}"},
		{"", "while false do ", "write 1", ""},
		{"", "for i = 1 to 2 do ", "write i", ""},
		{"", "try ", "write 1", " catch e do write 2"},
		{"", "procedure p ; { ", "", " }"},
		{"", "raise ", "nil", ""},
		{"let v = ", "vector 1::1 of ", "0", ""},
		{"structure s( ", "*", "int v )", ""},
	} {
		nest := func(n int) string {
			return form.start + strings.Repeat(form.before, n) + form.middle + strings.Repeat(form.after, n)
		}
		if err := check(nest(1000)); err != nil {
			t.Errorf("%q nested 1000 deep: %.200v", form.before, err)
		}
		for _, n := range []int{1001, 50_000} {
			wantError(t, check(nest(n)), "nested more than 1000 levels")
		}
	}
}

func TestTypesGrownByDeclarations(t *testing.T) {
	var b strings.Builder
	b.WriteString("let v0 = 0\n")
	for i := range 1001 {
		fmt.Fprintf(&b, "let v%d = vector 1::1 of v%d\n", i+1, i)
	}
	wantError(t, check(b.String()), "t.psa:1002:13: a type is nested more than 1000 levels")
}

// The parser holds only some of a file's tokens at a time, and an item must be
// read alike wherever it falls among them.
func TestItemsAcrossWindows(t *testing.T) {
	const item = "if true then write 1\nelse repeat write 2 while false\ndo { write 3 }\n"
	for padding := range 40 {
		text := "write 0" + strings.Repeat(" ;", padding) + "\n" + strings.Repeat(item, 200)
		if err := check(text); err != nil {
			t.Fatal(err)
		}
		wantError(t, check(text+"write 4 5"), "t.psa:602:9: expected")
	}
}

func TestHugeType(t *testing.T) {
	wantError(t, check("forward f( int"+strings.Repeat(",int", 4000)+" )"), "this type is too large")
}

func TestUnreadableSources(t *testing.T) {
	_, err := lang.Check("t.psa", make([]byte, lang.MaxSource+1), options)
	wantError(t, err, "t.psa:1:1: the source is too large: the limit is 64 MB")
	wantError(t, check("\x7fELF\x02\x01\x01\x00\x00\x00\x00\x00"), "t.psa:1:1: this is a binary file")
	wantError(t, check("write \"é\" \xff"), "the byte 0xFF is not a character")
}

// Each size that docs/reference/language.md states is allowed, and the next is not.
func TestLimitsAreExact(t *testing.T) {
	for _, limit := range []struct {
		most    int
		source  func(n int) string
		message string
	}{
		{lang.MaxSource, func(n int) string { return "!" + strings.Repeat(" ", n-1) }, "the limit is 64 MB"},
		{4_000_000, func(n int) string { return "write 0\n{abort" + strings.Repeat(";", n-3) + "}\nwrite 0" }, "at most 4000000 words"},
		{1_000_000, func(n int) string { return "let v = @1 of int[ 0" + strings.Repeat(",0", n-1) + " ]" }, "too many elements"},
		{1_000_000, func(n int) string {
			var b strings.Builder
			for i := range n - 1 {
				fmt.Fprintf(&b, "f%d,", i)
			}
			return "structure s( int " + b.String() + "last )"
		}, "too many fields"},
		{16_000, func(n int) string { // proc( int,…,**int ), as messages spell it
			n -= len("proc( int )")
			return "structure s( proc( " + strings.Repeat("int,", n/4) + strings.Repeat("*", n%4) + "int ) f )"
		}, "at most 16000 characters"},
	} {
		if soak.IsQuick() && limit.most >= 1_000_000 && limit.most != lang.MaxSource {
			continue
		}
		if err := check(limit.source(limit.most)); err != nil {
			t.Errorf("at the limit of %d: %.200v", limit.most, err)
		}
		wantError(t, check(limit.source(limit.most+1)), limit.message)
	}
}

func TestIncludesAtTheirLimits(t *testing.T) {
	including := func(read func(n int) string) error {
		o := options
		o.ReadFile = func(path string) ([]byte, error) {
			n, err := strconv.Atoi(path)
			return []byte(read(n)), err
		}
		_, err := lang.Check("t.psa", []byte(`include "1"`), o)
		return err
	}
	chain := func(length int) error {
		return including(func(n int) string {
			if n == length {
				return ""
			}
			return fmt.Sprintf(`include "%d"`, n+1)
		})
	}
	sized := func(total int) error {
		return including(func(int) string { return "!" + strings.Repeat(" ", total-len(`include "1"!`)) })
	}
	if err := errors.Join(chain(1000), sized(lang.MaxSource)); err != nil {
		t.Errorf("%.400v", err)
	}
	wantError(t, chain(1001), "nested more than 1000 levels")
	wantError(t, sized(lang.MaxSource+1), "too large with the files it includes")
}
