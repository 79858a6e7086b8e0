package textfile

import (
	"bytes"
	"errors"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

var errOtherScript = errors.New("in neither UTF-8 nor Windows-1252, but perhaps a Cyrillic or East Asian code page: save the file as UTF-8")

// A narrow decodes text that is not UTF-16, and so is UTF-8, Windows-1252 or both.
//
// It weighs the text in windows. Each has evidenceSize bytes, and opens at the
// first byte after the last window that is not ASCII. The text is Windows-1252
// while, over all the windows, single bytes far outnumber well-formed sequences.
// After a window that ends otherwise, it is UTF-8 for good.
type narrow struct {
	// uniform lets the first window decide, and keeps stray bytes in UTF-8.
	uniform bool

	settled            bool  // no more evidence is wanted
	weighed, end       int64 // how far the window has been weighed, and where it ends
	sequences, singles int
	invalid            bool // some of the evidence is not UTF-8
}

func (n *narrow) isWindows1252() bool { return n.invalid && n.singles > 4*n.sequences }

// opensWindow reports whether a window opens at a byte that is not ASCII.
func (n *narrow) opensWindow(offset int64) bool {
	if offset >= n.end && n.end > 0 && (n.uniform || !n.isWindows1252()) {
		n.settled = true
	}
	return offset >= n.end && !n.settled
}

// weigh takes in what is new of the text ahead, which starts at an offset with a
// byte that is not ASCII. A window may arrive in parts.
func (n *narrow) weigh(offset int64, ahead []byte) error {
	isFirst := n.end == 0
	if n.opensWindow(offset) {
		n.end = offset + evidenceSize
	}
	from, to := max(n.weighed, offset), min(n.end, offset+int64(len(ahead)))
	if n.settled || from >= to {
		return nil
	}
	evidence := ahead[from-offset : to-offset]
	sequences, singles := countUses(evidence)
	if isFirst && startsAsBinary(bytes.TrimRight(evidence, ctrlZ)) {
		return errBinary
	} else if isFirst && singles > sequences && isOtherScript(evidence) {
		n.end = 0 // so that another try fails too
		return errOtherScript
	}
	n.weighed, n.sequences, n.singles = to, n.sequences+sequences, n.singles+singles
	n.invalid = n.invalid || !utf8.Valid(evidence)
	return nil
}

// appendChar appends the character that starts data, which is not ASCII, and
// returns the number of its bytes there.
func (n *narrow) appendChar(text, data []byte) ([]byte, int) {
	_, size := utf8.DecodeRune(data)
	if n.isWindows1252() || size == 1 && !n.uniform && isSingle(data[0]) {
		return utf8.AppendRune(text, charmap.Windows1252.DecodeByte(data[0])), 1
	}
	return append(text, data[:size]...), size
}
