//go:build amd64 || arm64

package native

// Available says whether there is a back end for the processor.
const Available = true

// enter calls the context's code, and returns when that does or when serve says so.
func enter(x *context)

// routines returns the addresses to which native code goes for an exit, for a first read, and to ask.
func routines() (leave, read, ask int64)
