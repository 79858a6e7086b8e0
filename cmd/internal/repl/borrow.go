package repl

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize/english"

	"github.com/pvm/pvm/internal/printable"
)

// Declarations can be had from a program, or from the store, in place of being typed.

// adopt declares what a program does, and says what it has had to leave out.
func (l *loop) adopt() error {
	defer l.afterRun()
	omissions, err := l.session.Adopt(l.Input.ctx, l.Program, l.Source)
	for _, o := range omissions {
		what := cmp.Or(strings.Join(o.Names, ", "), "this code")
		fmt.Fprintln(l.engine.Config.Stderr, printable.Line(fmt.Sprintf("pvm: %s: %s is left out, since %s", o.Place, what, o.Reason)))
	}
	return err
}

// use declares a class as the store has it.
func (l *loop) use(argument string) error {
	name, choice, _ := strings.Cut(argument, " ")
	versions, err := l.session.StoredClasses(l.Input.ctx, name)
	if err != nil {
		return err
	} else if len(versions) == 0 || name[0] == '(' {
		return fmt.Errorf("no stored object has the class %.80q; pvm store classes lists those that there are", name)
	} else if choice == "" && len(versions) == 1 {
		choice = "1"
	}
	n, err := strconv.Atoi(strings.TrimSpace(choice))
	if err != nil || n < 1 || n > len(versions) {
		list := ""
		for i, v := range versions {
			list += fmt.Sprintf("\n  :use %s %d   %s, the class of %s", name, i+1, v.Description, english.Plural(int(v.Count), "object", ""))
		}
		return fmt.Errorf("choose a version of %s:%s", name, list)
	}
	declaration := "structure " + versions[n-1].Description
	if err = l.eval(entryName, []byte(declaration)); err == nil {
		l.println(declaration)
	}
	return err
}
