package stdlib

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/stdlib/internal/command"
	"github.com/pvm/pvm/stdlib/internal/tasks"
)

var outcomeClass = &types.Class{Name: "outcome", Fields: []types.Field{
	{Name: "exit.status", Type: types.Int}, {Name: "stdout", Type: types.String}, {Name: "stderr", Type: types.String},
}}

var worldEntries = []entry{
	{name: "files", help: `The paths of the files that match a pattern, in order. "**" crosses folders. A pattern that ends in "/" gives folders instead.`, forms: []form{
		{signature: "proc( string -> list[ string ] )", run: (*Library).glob},
	}},
	{name: "file.exists", help: "Whether there is a file or a folder at the path.", forms: []form{
		{signature: "proc( string -> bool )", run: func(l *Library, a []word) word {
			l.requireFiles()
			_, err := os.Stat(kept(a[0]))
			if !isAbsence(err) {
				checkFile(err, "look for", kept(a[0]))
			}
			return object.FromBool(err == nil)
		}},
	}},
	{name: "file.size", help: "A file's size in bytes.", forms: []form{
		{signature: "proc( string -> int )", run: func(l *Library, a []word) word { return word(l.stat(a[0]).Size()) }},
	}},
	{name: "file.time", help: "When a file was last changed, in seconds as now gives them.", forms: []form{
		{signature: "proc( string -> real )", run: func(l *Library, a []word) word {
			return object.FromReal(float64(l.stat(a[0]).ModTime().UnixMicro()) / 1e6)
		}},
	}},
	{name: "file.remove", help: "Removes a file or an empty folder. It does nothing if there is none.", forms: []form{
		{signature: "proc( string )", run: func(l *Library, a []word) word {
			l.requireWritable(a[0])
			if err := os.Remove(kept(a[0])); !isAbsence(err) {
				checkFile(err, "remove", kept(a[0]))
			}
			return 0
		}},
	}},
	{name: "file.rename", help: "Gives a file or a folder the second path, in place of any file that has it.", forms: []form{
		{signature: "proc( string,string )", run: func(l *Library, a []word) word {
			l.requireWritable(a[0])
			l.requireWritable(a[1])
			if err, ok := errors.AsType[*os.LinkError](os.Rename(kept(a[0]), kept(a[1]))); ok {
				fault.Throwf(fault.IO, "cannot rename %.300q to %.300q: %v", err.Old, err.New, err.Err)
			}
			return 0
		}},
	}},
	{name: "folder.make", help: "Makes a folder, and any that lead to it. It does nothing if the folder exists.", forms: []form{
		{signature: "proc( string )", run: func(l *Library, a []word) word {
			l.requireWritable(a[0])
			checkFile(os.MkdirAll(kept(a[0]), 0o777), "make the folder", kept(a[0]))
			return 0
		}},
	}},
	{name: outcomeClass.Name, class: outcomeClass, help: "What command gives."},
	{name: "command", help: "Runs a program with arguments, never through a shell, and gives its outcome. Its input may follow, and the seconds that it may take.", forms: []form{
		{signature: "proc( list[ string ] -> pntr )", run: func(l *Library, a []word) word { return l.command(a[0], nil, nil) }},
		{signature: "proc( list[ string ],string -> pntr )", run: func(l *Library, a []word) word { return l.command(a[0], &a[1], nil) }},
		{signature: "proc( list[ string ],real -> pntr )", run: func(l *Library, a []word) word { return l.command(a[0], nil, &a[1]) }},
		{signature: "proc( list[ string ],string,real -> pntr )", run: func(l *Library, a []word) word { return l.command(a[0], &a[1], &a[2]) }},
	}},
}

func isAbsence(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

func (l *Library) stat(path word) fs.FileInfo {
	l.requireFiles()
	info, err := os.Stat(kept(path))
	checkFile(err, "look at", kept(path))
	return info
}

func (l *Library) glob(a []word) word {
	l.requireFiles()
	pattern, folders := strings.CutSuffix(kept(a[0]), "/")
	paths, err := doublestar.FilepathGlob(pattern, doublestar.WithNoFollow(), doublestar.WithFailOnIOErrors())
	if errors.Is(err, doublestar.ErrBadPattern) {
		fault.Throwf(fault.Argument, `%.200q is not a pattern: each "[" and "{" must be closed, or follow a backslash`, pattern)
	} else if failed, ok := errors.AsType[*fs.PathError](err); ok {
		checkFile(err, "list", failed.Path)
	}
	checkFile(err, "list", pattern)
	slices.Sort(paths)
	k := l.Machine.Lists.Of(types.String)
	found := k.Make()
	for _, path := range slices.Compact(paths) {
		if info, err := os.Stat(path); err == nil && info.IsDir() == folders {
			k.Append(found, l.heap.String(path))
			l.collector.Relieve(&found)
		}
	}
	return found
}

// timeLimit takes a number of seconds that must be above 0.
func timeLimit(seconds word) time.Duration {
	if duration(seconds) == 0 {
		fault.Throwf(fault.Argument, "the seconds to wait must be above 0")
	}
	return duration(seconds)
}

// command takes nil for an argument that has been left out.
func (l *Library) command(arguments word, input, seconds *word) word {
	if l.permit("run a command"); !l.host.Commands {
		fault.Throwf(fault.IO, "this program may not run commands")
	}
	return l.outside(func() tasks.Work {
		c := command.Command{Environment: l.host.Environment, Largest: min(command.LargestOutput, l.heap.Spaces.Bound)}
		for _, argument := range l.Machine.Lists.Of(types.String).Entries(arguments) {
			c.Arguments = append(c.Arguments, kept(argument))
		}
		if len(c.Arguments) == 0 {
			fault.Throwf(fault.Argument, "the list is empty: a command starts with the name of a program")
		}
		if input != nil {
			c.Input = kept(*input)
		}
		if seconds != nil {
			c.Timeout = timeLimit(*seconds)
		}
		return l.commands.limited(func(ctx context.Context) func() word {
			o, err := c.Run(ctx)
			return func() word {
				if err != nil {
					fault.Throwf(fault.IO, "cannot run %.200q: %v", c.Arguments[0], err)
				}
				return l.heap.MakeWith(l.shapeOf(outcomeClass), word(o.Status), l.heap.String(o.Stdout), l.heap.String(o.Stderr))
			}
		})
	})
}
