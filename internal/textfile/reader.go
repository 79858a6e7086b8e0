package textfile

import "io"

const blockSize = 4 * evidenceSize

// NewReader returns a reader of the text of a file of data, which several programs
// may have written. It decodes as Decode does, but also takes Windows-1252 letters
// amid UTF-8. It holds only a block of the file at a time.
func NewReader(r io.Reader) io.Reader {
	return &reader{source: r, block: make([]byte, blockSize)}
}

// NewUniformReader returns a reader of just the text that Decode would make of r.
func NewUniformReader(r io.Reader) io.Reader {
	return &reader{decoder: decoder{narrow: narrow{uniform: true}}, source: r, block: make([]byte, blockSize)}
}

type reader struct {
	decoder
	source     io.Reader
	block      []byte
	text, rest []byte // decoded, and left for the next block; both may lie in block
	err        error
}

func (r *reader) Read(p []byte) (int, error) {
	for len(r.text) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		r.err = r.fill()
	}
	n := copy(p, r.text)
	r.text = r.text[n:]
	return n, nil
}

func (r *reader) fill() error {
	kept := copy(r.block, r.rest)
	n, err := io.ReadFull(r.source, r.block[kept:])
	last := err == io.EOF || err == io.ErrUnexpectedEOF
	if err != nil && !last {
		return err
	}
	if r.text, r.rest, err = r.decode(r.block[:kept+n], last); err == nil && last {
		return io.EOF
	}
	return err
}
