package repl

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/pvm/pvm/internal/code/outline"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/printable"
)

// Declarations can be had from a program, or from the store, in place of being typed.

// adopt runs the declarations of a program. A let may fail without the statements or the
// arguments that it counts on, and then only those that a procedure needs are run.
func (l *loop) adopt(path string) error {
	text, err := l.readFile(path)
	if err != nil {
		return err
	}
	defer l.afterRun()
	_, err = l.session.Declare(l.Input.ctx, path, text, outline.Declarations)
	if _, refused := errors.AsType[*engine.LoadError](err); err == nil || refused || l.Input.ctx.Err() != nil {
		return err
	}
	if _, again := l.session.Declare(l.Input.ctx, path, text, outline.Definitions); again != nil {
		return again
	}
	first, _, _ := strings.Cut(err.Error(), "\n")
	fmt.Fprintf(l.engine.Config.Stderr, "pvm: a let has failed, so those that no procedure needs are left out: %s\n", printable.Line(first))
	return nil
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
			list += fmt.Sprintf("\n  :use %s %d   %s, which %d objects have", name, i+1, v.Description, v.Count)
		}
		return fmt.Errorf("choose a version of %s:%s", name, list)
	}
	declaration := "structure " + versions[n-1].Description
	if err = l.eval(entryName, []byte(declaration)); err == nil {
		l.println(declaration)
	}
	return err
}
