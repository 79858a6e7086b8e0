package lang_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm/internal/testkit/standardtest"
	"github.com/pvm/pvm/lang"
)

var options = lang.Options{Standards: standardtest.Names()}

func check(text string) error {
	_, err := lang.Check("t.psa", []byte(text), options)
	return err
}

func wantError(t *testing.T, err error, fragment string) {
	t.Helper()
	if _, ok := errors.AsType[*lang.Errors](err); !ok || !strings.Contains(err.Error(), fragment) {
		t.Errorf("got error %.400v, want a *lang.Errors with %q", err, fragment)
	}
}

// Each file in testdata holds programs, divided by lines of "---". A line that
// ends in "!! text" must get an error that contains the text, and no other line
// may get one.
func TestPrograms(t *testing.T) {
	paths, err := filepath.Glob("testdata/*")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no test data: %v", err)
	}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		linesBefore := 0
		for program := range strings.SplitSeq(string(data), "\n---\n") {
			checkMarked(t, path, strings.Repeat("\n", linesBefore)+program)
			linesBefore += strings.Count(program, "\n") + 2
		}
	}
}

var errorLine = regexp.MustCompile(`(?m)^(\S+:\d+):\d+: (.*)$`)

func checkMarked(t *testing.T, path, marked string) {
	wanted := map[string]string{}
	lines := strings.Split(marked, "\n")
	for i, line := range lines {
		if code, fragment, found := strings.Cut(line, "!! "); found {
			lines[i], wanted[fmt.Sprint(path, ":", i+1)] = code, fragment
		}
	}
	if _, err := lang.Check(path, []byte(strings.Join(lines, "\n")), options); err != nil {
		for _, match := range errorLine.FindAllStringSubmatch(err.Error(), -1) {
			place, message := match[1], match[2]
			if fragment, found := wanted[place]; !found || !strings.Contains(message, fragment) {
				t.Errorf("%s: unexpected error: %s", place, message)
			}
			delete(wanted, place)
		}
	}
	for place, fragment := range wanted {
		t.Errorf("%s: no error with %q", place, fragment)
	}
}

func TestReportLayout(t *testing.T) {
	long := strings.Repeat("1 + ", 100)
	for text, want := range map[string]string{
		"let a = 1\nwrite a + true\nwrite b": `t.psa:2:9: "+" cannot take an int and a bool: it needs two numbers
    write a + true
            ^
t.psa:3:7: "b" is not declared
    write b
          ^`,
		"\twrite\tb":             "t.psa:1:8: \"b\" is not declared\n    \twrite\tb\n    \t     \t^",
		"write \"日本e\u0301\",b":  "t.psa:1:14: \"b\" is not declared\n    write \"日本e\u0301\",b\n                  ^",
		"write \"\x1b[2J\",b":    "t.psa:1:14: \"b\" is not declared\n    write \"\ufffd[2J\",b\n                 ^",
		"write 1 +\n\n! nothing": "t.psa:1:10: expected an expression or a statement, found the end of the text\n    write 1 +\n             ^",
		"write " + long + "b + " + long + "1": "t.psa:1:407: \"b\" is not declared\n    ..." + long[:80] + "b + " + long[:76] + "...\n" +
			strings.Repeat(" ", 87) + "^",
	} {
		if diff := cmp.Diff(want, fmt.Sprint(check(text))); diff != "" {
			t.Errorf("%.40q (-want +got):\n%s", text, diff)
		}
	}
}

func TestErrorsAreCapped(t *testing.T) {
	err := check(strings.Repeat("write 1 + true\n", 1000))
	wantError(t, err, "these are the first 20")
	if n := len(errorLine.FindAllString(err.Error(), -1)); n != 20 {
		t.Errorf("%d errors are shown, want 20", n)
	}
}
