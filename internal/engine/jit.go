package engine

import (
	"cmp"
	"fmt"
	"os"
	"runtime"

	"github.com/pvm/pvm/internal/pace"
)

// A JIT says whether code is compiled to the processor's own, and how soon. With the zero
// value, the environment variable PVM_JIT says, or else the system does.
type JIT string

// The settings.
const (
	JITOff JIT = "off"
	JITOn  JIT = "on"
	// These are for tests, and name the paces of package pace.
	JITAtOnce  JIT = "all"
	JITSoon    JIT = "soon"
	JITCramped JIT = "cramped"
)

// Choose returns the setting for a user who may have asked for native code, or for none.
func Choose(on, off bool) JIT {
	switch {
	case off:
		return JITOff
	case on:
		return JITOn
	}
	return ""
}

func (j JIT) settled() (JIT, error) {
	// Native code has been tried only on Linux.
	switch j = cmp.Or(j, JIT(os.Getenv("PVM_JIT")), Choose(true, runtime.GOOS != "linux")); j {
	case JITOff, JITOn, JITAtOnce, JITSoon, JITCramped:
		return j, nil
	}
	return "", fmt.Errorf("PVM_JIT is %q: set it to on or off", j)
}

// pace is for any setting but JITOff.
func (j JIT) pace(stress bool) pace.Pace {
	switch {
	case j == JITAtOnce:
		return pace.AtOnce
	case j == JITCramped:
		return pace.Cramped
	case j == JITSoon || stress:
		return pace.Soon
	}
	return pace.WhenHot
}
