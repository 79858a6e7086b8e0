package stdlib

import (
	"context"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/printable"
	"github.com/pvm/pvm/vm"
)

var process = []entry{
	{name: "args", help: "The program's arguments, from 1.", forms: []form{
		{signature: "proc( -> *string )", run: func(l *Library, _ []word) word {
			l.ArgumentsRead = true
			return l.heap.Strings("*string", l.host.Options[min(2, len(l.host.Options)):])
		}},
	}},
	{name: "options", help: "The machine's name, the program's name, and then the arguments.", forms: []form{
		{signature: "proc( -> *cstring )", run: func(l *Library, _ []word) word {
			l.ArgumentsRead = true
			return l.heap.Strings("*cstring", l.host.Options)
		}},
	}},
	{name: "environment", help: "The environment variables, each as NAME=value.", forms: []form{
		{signature: "proc( -> *cstring )", run: func(l *Library, _ []word) word { return l.heap.Strings("*cstring", l.host.Environment) }},
	}},
	{name: "getenv", help: "An environment variable's value, or the empty string.", forms: []form{
		{signature: "proc( string -> string )", run: func(l *Library, a []word) word {
			for _, setting := range slices.Backward(l.host.Environment) {
				if name, value, _ := strings.Cut(setting, "="); name == object.Text(a[0]) {
					return l.heap.String(value)
				}
			}
			return l.heap.String("")
		}},
	}},
	{name: "exit", help: "Ends the program with a status from 0 to 255. It commits only with 0, in a program that declares a persistent name or has tasks.", forms: []form{
		{signature: "proc( int )", file: "exit.psa"},
	}},
	{name: "time", help: "The processor time that the process has used, in milliseconds.", forms: []form{
		{signature: "proc( -> int )", run: func(*Library, []word) word {
			var usage unix.Rusage
			fault.Check(unix.Getrusage(unix.RUSAGE_SELF, &usage))
			return word(time.Duration(usage.Utime.Nano() + usage.Stime.Nano()).Milliseconds())
		}},
	}},
	{name: "now", help: "The seconds since the start of 1970, UTC.", forms: []form{
		{signature: "proc( -> real )", run: func(*Library, []word) word { return object.FromReal(float64(time.Now().UnixMicro()) / 1e6) }},
	}},
	{name: "date", help: "The local date and time, as in 2006-01-02 15:04:05.", forms: []form{
		{signature: "proc( -> string )", run: func(l *Library, _ []word) word { return l.heap.String(time.Now().Format(time.DateTime)) }},
	}},
	{name: "sleep", help: "Waits for so many seconds. Other tasks run meanwhile, even if that is 0.", forms: []form{{signature: "proc( real )", run: (*Library).sleep}}},
	{name: "trace", help: "Writes the current line, and the calls that led to it, to s.e.", forms: []form{
		{signature: "proc()", run: func(l *Library, _ []word) word {
			s := l.stream(l.files.standard[standardError])
			s.WriteString(printable.Text(l.Machine.Trace()))
			s.EndItem()
			return 0
		}},
	}},
	{name: "line.number", help: "The number of the source line that calls it.", forms: []form{
		{signature: "proc( -> int )", run: func(l *Library, _ []word) word { return word(l.Machine.Line()) }},
	}},
	{name: "assert", help: "Raises, with the string as the explanation, unless the bool is true.", forms: []form{
		{signature: "proc( bool,string )", run: assert},
	}},
	{name: "expect", help: "Raises, with the difference, unless the first value has the same contents as the second.", forms: []form{
		{signature: "proc( T,T )", bind: (*Library).bindExpect},
	}},
}

func endProgram(_ *Library, a []word) word {
	if uint64(a[0]) > 255 {
		fault.Throwf(fault.Argument, "an exit status runs from 0 to 255, and %d does not", a[0])
	}
	fault.Throw(vm.Exit(a[0]))
	return 0
}

func (l *Library) sleep(a []word) word {
	length := duration(a[0])
	if l.tasks != nil {
		l.tasks.Sleep(length)
		return 0
	}
	if l.files.stdout.Flush(); length > 0 && l.Sleep != nil {
		l.Sleep(length, l.wait)
	} else if length > 0 {
		l.wait(length)
	}
	return 0
}

func (l *Library) wait(d time.Duration) {
	ctx := l.Machine.Context()
	select {
	case <-time.After(d):
	case <-ctx.Done():
		fault.Throw(context.Cause(ctx))
	}
}
