package pvm

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/vm"
)

var (
	// ErrClosed is the error of a Machine or a Pool that is closed, or was never opened.
	ErrClosed = errors.New("pvm: the machine is closed")
	// ErrBusy is the error of a Machine that has not finished an earlier call.
	ErrBusy = errors.New("pvm: the machine is in use by another call")

	errReturned = fmt.Errorf("%w: it and its Objects last only as long as the function given to Update or View", ErrClosed)
)

// An Error says why a program, or an operation on its objects, failed.
type Error struct {
	// Code is a fault code of the language, such as "compile", "heap" or
	// "conflict". It is "raised" if the program raised something that is not an
	// error.record, "exit" if it stopped itself, and "interrupted" if its context
	// ended.
	Code string
	// Message is for people. A program's has the place and the calls that led there.
	Message string
	// Committed says that the program had committed before it failed, or had created or
	// dropped a database or set a policy. That stands, so it may not be safe to run again.
	Committed bool

	cause error
}

func (e *Error) Error() string { return e.Message }

// Unwrap returns the error of the registered function that failed, or the reason
// why the context ended, or else nil.
func (e *Error) Unwrap() error { return e.cause }

// publicError is plainError for what may come from a registered function.
func (m *Machine) publicError(err error) error {
	public := plainError(err)
	if f, ok := errors.AsType[*fault.Fault](err); ok && m.raised != nil && strings.HasPrefix(f.Explain, m.raised.Explain) {
		if e := public.(*Error); e.Code == string(fault.Host) {
			e.cause = m.cause
		}
	}
	return public
}

// plainError returns err as an *Error, unless it is nil.
func plainError(err error) error {
	if err == nil {
		return nil
	}
	e := &Error{Code: string(fault.IO), Message: err.Error()}
	_, isLoad := errors.AsType[*engine.LoadError](err)
	_, isExit := errors.AsType[vm.Exit](err)
	if f, ok := errors.AsType[*fault.Fault](err); ok {
		e.Code = string(f.Code)
	} else if isLoad {
		e.Code = string(fault.Compile)
	} else if isExit {
		e.Code = "exit"
	}
	if f, ok := errors.AsType[failure](err); ok {
		if f.interruption != nil {
			e.Code, e.cause = "interrupted", f.interruption
		}
		if e.Committed = f.committed; f.committed {
			e.Message += "\n" + engine.CommitsStand
		}
	}
	return e
}

// A failure is the error of work that had a context.
type failure struct {
	error
	interruption error // why the context ended, if it has
	committed    bool
}

func (f failure) Unwrap() error { return f.error }

func outcome(ctx context.Context, err error, committed bool) failure {
	if ctx.Err() != nil {
		return failure{err, context.Cause(ctx), committed}
	}
	earlier, _ := errors.AsType[failure](err)
	return failure{err, earlier.interruption, committed}
}
