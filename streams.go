package pvm

import (
	"io"
	"sync"
)

// withSharedStreams returns options whose streams several machines can use at once.
func withSharedStreams(o Options) Options {
	output := new(sync.Mutex) // the two may be one writer
	if o.Stdin != nil {
		o.Stdin = &sharedReader{reader: o.Stdin}
	}
	if o.Stdout != nil {
		o.Stdout = sharedWriter{output, o.Stdout}
	}
	if o.Stderr != nil {
		o.Stderr = sharedWriter{output, o.Stderr}
	}
	return o
}

type sharedReader struct {
	mu     sync.Mutex
	reader io.Reader
}

func (s *sharedReader) Read(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.reader.Read(p)
}

type sharedWriter struct {
	mu     *sync.Mutex
	writer io.Writer
}

func (s sharedWriter) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.writer.Write(p)
}
