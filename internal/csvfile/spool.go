package csvfile

import (
	"bytes"
	"fmt"
	"io"
	"os"
)

// spoolMemory is how many bytes a Spool keeps in memory.
const spoolMemory = 1 << 20

// A Spool gives back what was written to it, once all has been. Beyond a little, that
// waits in a temporary file with no name, so nothing is left if the process is killed.
type Spool struct {
	first bytes.Buffer
	rest  *os.File
	read  int64 // of rest
}

func (s *Spool) Write(p []byte) (n int, err error) {
	if s.rest == nil && s.first.Len()+len(p) <= spoolMemory {
		return s.first.Write(p)
	}
	if s.rest == nil {
		if s.rest, err = os.CreateTemp("", "pvm-csv-"); err == nil {
			err = os.Remove(s.rest.Name())
		}
	}
	if err == nil {
		n, err = s.rest.Write(p)
	}
	if err != nil {
		return n, fmt.Errorf("the decimal mark must be sought further on, and the rows on the way cannot be kept (%v): state the mark, or set TMPDIR", err)
	}
	return n, nil
}

func (s *Spool) Read(p []byte) (int, error) {
	if s.first.Len() > 0 || s.rest == nil {
		return s.first.Read(p)
	}
	n, err := s.rest.ReadAt(p, s.read)
	if s.read += int64(n); err == io.EOF {
		s.Close()
	}
	return n, err
}

// Close gives up the temporary file.
func (s *Spool) Close() {
	if s.rest != nil {
		_ = s.rest.Close() // what it holds is not wanted
		s.rest = nil
	}
}
