package repl

import (
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/lang"
)

// A command is a line that starts with a colon.
type command struct {
	name, argument, help string
	takesCode            bool // which may run over several lines
	run                  func(l *loop, argument string) error
}

var errQuit = errors.New("quit")

func commands() []command {
	return []command{
		{"help", "[NAME]", "explain the commands, or a name", false, (*loop).help},
		{"names", "[PREFIX]", "list what the workspace declares", false, (*loop).names},
		{"type", "CODE", "give the type of the code, without running it", true, (*loop).typeOf},
		{"forget", "NAME...", "remove names from the workspace", false, (*loop).forget},
		{"load", "FILE", "run a source file as one entry", false, (*loop).load},
		{"use", "CLASS [N]", "declare a class as the stored objects have it", false, (*loop).use},
		{"time", "CODE", "run an entry, and say how long it took", true, (*loop).timed},
		{"quit", "", "leave, as Ctrl-D does", false, func(*loop, string) error { return errQuit }},
	}
}

// commandNamed returns the command, or one with no name.
func commandNamed(name string) command {
	for _, c := range commands() {
		if c.name == name {
			return c
		}
	}
	return command{}
}

func splitCommand(text string) (name, argument string, ok bool) {
	name, ok = strings.CutPrefix(strings.TrimLeft(text, " \t"), ":")
	if end := strings.IndexFunc(name, unicode.IsSpace); end >= 0 {
		name, argument = name[:end], strings.TrimSpace(name[end:])
	}
	return name, argument, ok && name != ""
}

// withCommandHint adds to the compile error of an entry that is a command
// without its colon, such as "quit".
func withCommandHint(err error, entry string) error {
	name, _, _ := strings.Cut(strings.TrimSpace(entry), " ")
	if _, refused := errors.AsType[*engine.LoadError](err); !refused || commandNamed(name).run == nil {
		return err
	}
	return fmt.Errorf("%w\nthe command is written with a colon, as :%s", err, name)
}

func (l *loop) obey(name, argument string) error {
	c := commandNamed(name)
	switch {
	case c.run == nil:
		return fmt.Errorf("there is no command %.40q; :help lists them", ":"+name)
	case argument == "" && c.argument != "" && c.argument[0] != '[':
		return fmt.Errorf("usage: :%s %s", c.name, c.argument)
	}
	return c.run(l, argument)
}

func (l *loop) help(name string) error {
	if name == "" {
		l.println("Enter declarations and clauses. Each entry is committed, or rolled back if it fails.")
		l.println("Tab completes names and fields; Ctrl-C stops an entry or clears the line.\n")
	}
	found := false
	for _, c := range commands() {
		if name == "" || name == ":"+c.name {
			found = true
			l.println(fmt.Sprintf("  %-17s%s", ":"+c.name+" "+c.argument, c.help))
		}
	}
	if d, err := l.session.Find(name); found || err != nil {
		return err
	} else if d != nil {
		l.println(describe(d))
		return nil
	}
	for _, s := range l.engine.Library.Standards() {
		if s.Name == name {
			l.println(strings.Join(s.Declarations(), "\n") + "\n   " + s.Help)
			return nil
		}
	}
	if commandNamed(name).run != nil {
		return l.help(":" + name)
	}
	if help := formHelp(name); help != "" {
		l.println(help)
		return nil
	}
	return fmt.Errorf("%.80q is not declared, and is not a standard name", name)
}

func describe(d *lang.Declaration) string {
	switch {
	case d.Sort != lang.Structure:
		return fmt.Sprintf("%s %s : %s", d.Sort, d.Name, d.Type)
	case d.Class != d.Name:
		return fmt.Sprintf("structure %s = %s", d.Name, d.Describe())
	}
	return fmt.Sprint("structure ", d.Describe())
}

func (l *loop) names(prefix string) error {
	list, err := l.session.Declarations(prefix)
	for _, d := range list {
		l.println(describe(d))
	}
	return err
}

func (l *loop) typeOf(code string) error {
	t, err := l.session.TypeOf(entryName, []byte(code))
	if err == nil {
		l.printType("", t)
	}
	return err
}

func (l *loop) forget(names string) error {
	return l.session.Forget(strings.Fields(strings.ReplaceAll(names, ",", " "))...)
}

func (l *loop) load(path string) error {
	if len(path) > 1 && path[0] == '"' && path[len(path)-1] == '"' {
		path = path[1 : len(path)-1]
	}
	text, err := l.readFile(path)
	if err != nil {
		return err
	}
	return l.eval(path, text)
}

func (l *loop) timed(code string) error {
	started := time.Now()
	err := l.eval(entryName, []byte(code))
	if err == nil {
		l.println(fmt.Sprint("time: ", time.Since(started).Round(time.Microsecond)))
	}
	return err
}
