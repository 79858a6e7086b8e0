package enginetest

import "io"

// Pause declares the procedure with which a program lets Pauses take a step.
const Pause = "procedure pause ; { let line = read.a.line }\n"

// Pauses is an input that takes a step for each line that is read.
type Pauses []func()

func (s *Pauses) Read(p []byte) (int, error) {
	if len(*s) == 0 {
		return 0, io.EOF
	}
	(*s)[0]()
	*s = (*s)[1:]
	return copy(p, "\n"), nil
}
