// Package fault carries run-time errors from where they are found to the
// machine, which raises them in the program as error.records.
//
// Any load of a pointer can meet a damaged store and any allocation a full
// heap, so code that runs under the machine does not return errors: it calls
// Throw, and each entry to the machine defers Catch.
package fault

import (
	"errors"
	"fmt"

	"github.com/pvm/pvm/pstore"
)

// A Code is the stable short name of a kind of fault: an error.record's
// error.fault.
type Code string

// The codes. The manual lists them too.
const (
	Argument   Code = "argument"
	Assertion  Code = "assertion"
	Bounds     Code = "bounds"
	Class      Code = "class"
	Closed     Code = "closed"
	Compile    Code = "compile"
	Conflict   Code = "conflict"
	Damaged    Code = "damaged"
	Deadlock   Code = "deadlock"
	Division   Code = "division"
	Exists     Code = "exists"
	Format     Code = "format"
	Full       Code = "full"
	Heap       Code = "heap"
	Host       Code = "host"
	Input      Code = "input"
	IO         Code = "io"
	Key        Code = "key"
	Locked     Code = "locked"
	Nil        Code = "nil"
	NoDatabase Code = "no.database"
	Overflow   Code = "overflow"
	Password   Code = "password"
	ReadOnly   Code = "read.only"
	Stack      Code = "stack"
	Timeout    Code = "timeout"
)

// A Fault is a run-time error.
type Fault struct {
	Code    Code
	Explain string
	// Fatal marks a fault after which the program cannot run, even to catch it.
	Fatal bool
}

func (f *Fault) Error() string { return f.Explain }

// New returns a fault whose explanation is formatted as by fmt.Sprintf.
func New(code Code, format string, args ...any) *Fault {
	return &Fault{Code: code, Explain: fmt.Sprintf(format, args...)}
}

// Is reports whether err is a fault with the code.
func Is(err error, code Code) bool {
	f, ok := errors.AsType[*Fault](err)
	return ok && f.Code == code
}

var storeCodes = [...]struct {
	err  error
	code Code
}{
	{pstore.ErrConflict, Conflict},
	{pstore.ErrLocked, Locked},
	{pstore.ErrReadOnly, ReadOnly},
	{pstore.ErrFull, Full},
	{pstore.ErrDamaged, Damaged},
	{pstore.ErrNotStore, Format},
	{pstore.ErrNewer, Format},
}

// From turns an error of the store or the operating system into a fault.
func From(err error) *Fault {
	if f, ok := errors.AsType[*Fault](err); ok {
		return f
	}
	for _, s := range storeCodes {
		if errors.Is(err, s.err) {
			return &Fault{Code: s.code, Explain: err.Error()}
		}
	}
	return &Fault{Code: IO, Explain: err.Error()}
}

// thrown tells Throw's panics from real ones.
type thrown struct{ err error }

// Throw passes err to the nearest Catch.
func Throw(err error) { panic(thrown{err}) }

// Throwf throws a new fault.
func Throwf(code Code, format string, args ...any) { Throw(New(code, format, args...)) }

// Check throws err, as a fault, unless it is nil.
func Check(err error) {
	if err != nil {
		Throw(From(err))
	}
}

// Catch, when deferred, stores what was thrown in *err.
func Catch(err *error) {
	switch r := recover().(type) {
	case nil:
	case thrown:
		*err = r.err
	default:
		panic(r)
	}
}

// Try calls f and returns what it throws.
func Try(f func()) (err error) {
	defer Catch(&err)
	f()
	return nil
}
