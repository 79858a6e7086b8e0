package pvm

import (
	"errors"
	"strings"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/vm"
)

var (
	// ErrClosed is the error of a Machine that is closed, or was never opened.
	ErrClosed = errors.New("pvm: the machine is closed")
	// ErrBusy is the error of a Machine that has not finished an earlier call.
	ErrBusy = errors.New("pvm: the machine is in use by another call")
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

	cause error
}

func (e *Error) Error() string { return e.Message }

// Unwrap returns the error of the registered function that failed, or the reason
// why the context ended, or else nil.
func (e *Error) Unwrap() error { return e.cause }

func (m *Machine) publicError(err error) error {
	if err == nil {
		return nil
	}
	e := &Error{Code: string(fault.IO), Message: err.Error()}
	_, isLoad := errors.AsType[*engine.LoadError](err)
	_, isExit := errors.AsType[vm.Exit](err)
	if f, ok := errors.AsType[*fault.Fault](err); ok {
		if e.Code = string(f.Code); m.raised != nil && f.Code == fault.Host && strings.HasPrefix(f.Explain, m.raised.Explain) {
			e.cause = m.cause
		}
	} else if isLoad {
		e.Code = string(fault.Compile)
	} else if isExit {
		e.Code = "exit"
	}
	if stop, ok := errors.AsType[interruption](err); ok {
		e.Code, e.cause = "interrupted", stop.cause
	}
	return e
}

// An interruption is the failure of a run whose context has ended.
type interruption struct {
	error
	cause error
}
