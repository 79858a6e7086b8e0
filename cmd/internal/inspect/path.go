package inspect

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/printable"
	"github.com/pvm/pvm/pstore"
)

// A Path is a database's name or an object's key, then a step for each table
// key, field, index or variable. Steps stay as they were written, since "7" is
// a string and 7 may be an int.
type Path []string

// keyMark precedes an object's key.
const keyMark = "#"

// quoting is for those who paste a key that was printed as the language writes it.
const quoting = `in a path the escape is \, as in "it's \"so\"\n"`

// ErrPath is wrapped by the error for a malformed path.
var ErrPath = errors.New("malformed path")

// ParsePath splits a path at its slashes. A step may be quoted as in Go.
func ParsePath(text string) (path Path, err error) {
	for rest := text; ; {
		step, _, _ := strings.Cut(rest, "/")
		if strings.HasPrefix(rest, `"`) {
			if step, err = strconv.QuotedPrefix(rest); err != nil {
				return nil, fmt.Errorf("%w %.200q: a quoted step is not closed, or has a bad escape", ErrPath, text)
			}
		}
		if step == "" {
			return nil, fmt.Errorf(`%w %.200q: a step is empty; write DATABASE/key/field/3, and "" for an empty key`, ErrPath, text)
		}
		path, rest = append(path, step), rest[len(step):]
		if rest == "" || rest == "/" {
			return path, nil
		} else if rest[0] != '/' {
			return nil, fmt.Errorf("%w %.200q: a / must follow a quoted step; %s", ErrPath, text, quoting)
		}
		rest = rest[1:]
	}
}

func (p Path) String() string { return strings.Join(p, "/") }

// Step returns the step for a name or a string key, quoted if it must be.
func Step(text string) string {
	odd := func(r rune) bool {
		return r == '/' || r == '"' || r == ' ' || r == utf8.RuneError || !unicode.IsPrint(r)
	}
	if _, isInt := intStep(text); isInt || text == "" || strings.HasPrefix(text, keyMark) || strings.ContainsFunc(text, odd) {
		return strconv.Quote(text)
	}
	return text
}

// KeyPath returns the path that is only an object's key.
func KeyPath(key pstore.Key) string { return keyMark + strconv.FormatUint(uint64(key), 10) }

func unquote(step string) string {
	if text, err := strconv.Unquote(step); err == nil && step[0] == '"' {
		return text
	}
	return step
}

func intStep(step string) (object.Word, bool) {
	n, err := strconv.ParseInt(step, 10, 64)
	return object.Word(n), err == nil
}

func parseKey(step string) pstore.Key {
	key, err := strconv.ParseUint(strings.TrimPrefix(step, keyMark), 10, 63)
	if err != nil {
		notFound("%.80q is not an object's key", step)
	}
	return pstore.Key(key)
}

// Resolve returns the value at the end of a path.
func (v *Viewer) Resolve(path Path) Value {
	key, isDatabase := v.start(path[0])
	if !isDatabase {
		v.admit(key)
	}
	value := v.reveal(Value{Object: key})
	for i, step := range path[1:] {
		next, found := v.member(value, step)
		if !found && value.Object != 0 {
			next, found = v.boxedMember(value, step)
		}
		if !found {
			hint := ""
			if step[0] == '"' && strings.Contains(step, "'") {
				hint = "; " + quoting
			}
			notFound("%.200s is %.80s, which has no %.80s%s", printable.Line(path[:i+1].String()), value.Text, printable.Line(step), hint)
		}
		value = v.reveal(next)
	}
	return value
}

func (v *Viewer) member(of Value, step string) (Value, bool) {
	if of.Object != 0 {
		if _, members := v.layoutOf(v.fetch(of.Object)); members != nil {
			return members.member(step)
		}
	}
	return Value{}, false
}

// boxedMember lets a path leave out the step into the box of a persistent name.
func (v *Viewer) boxedMember(box Value, step string) (Value, bool) {
	if held, _, isBox := v.Unbox(box); isBox {
		return v.member(v.reveal(held), step)
	}
	return Value{}, false
}

// reveal is describe for a value that has been asked for, and so must be seen.
func (v *Viewer) reveal(value Value) Value {
	if value = v.describe(value); value.Locked != "" {
		fault.Throw(&LockedError{value.Locked})
	}
	return value
}

// start returns the key that a path's first step names.
func (v *Viewer) start(step string) (key pstore.Key, isDatabase bool) {
	if !strings.HasPrefix(step, keyMark) {
		for _, db := range v.databases {
			if db.Name == unquote(step) {
				return db.Root, true
			}
		}
		if _, isInt := intStep(step); !isInt {
			notFound("there is no database %.80q; the path of a persistent name starts with main/", unquote(step))
		}
	}
	return parseKey(step), false
}

func (v *Viewer) requireValue(key pstore.Key) {
	v.requireUnlocked(key)
	if err := v.Store.Refs(key, func(pstore.Key) {}); key == 0 || errors.Is(err, pstore.ErrAbsent) {
		notFound("there is no object %d", key)
	} else {
		fault.Check(err)
	}
	if !v.Transaction.IsValue(key) {
		notFound("object %d is one of the store's own records, and not a value", key)
	}
}

// admit returns a key that a user has given, if its object may be seen. One that
// no database owns may be a dropped database's, or a saved run's copy of a
// secret, so it is judged by what reaches it.
func (v *Viewer) admit(key pstore.Key) pstore.Key {
	v.requireValue(key)
	if _, owned := v.owners[v.databaseOf(key)]; !owned {
		switch reason := v.why(key); {
		case !reason.Reachable:
			notFound("nothing reaches object %d, and it belongs to no database", key)
		case reason.Withheld != "":
			fault.Throw(&LockedError{reason.Withheld})
		}
	}
	return key
}
