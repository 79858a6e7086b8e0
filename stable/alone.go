package stable

import (
	"encoding/binary"
)

// A client that seems to be the only writer appends past the system's cache,
// which is faster, but would make each look at the end of the log a read from the
// disk. So it posts a random token in the notice block, and looks at that.
//
// Invariant: a client takes down another's token before it writes anything else.
// Tokens matter only to live clients, and need no sync.

// aloneAfter is the number of appends in a row after which a client posts a token.
const aloneAfter = 16

func (c *client) readNotice() (uint64, error) {
	err := c.disk.Read(c.probe[:8], noticeBlock.Offset())
	return binary.LittleEndian.Uint64(c.probe[:]), err
}

// post puts up a token, or with 0 takes one down.
func (c *client) post(token uint64) error {
	c.token = 0
	err := c.disk.Write(binary.LittleEndian.AppendUint64(nil, token), noticeBlock.Offset())
	if err == nil {
		c.token = token
	}
	return err
}

// stillAlone reports whether the client's token is up, so that nobody else has written.
func (c *client) stillAlone() (bool, error) {
	if c.token == 0 {
		return false, nil
	}
	token, err := c.readNotice()
	if err == nil && token != c.token {
		c.token, c.streak = 0, 0
	}
	return err == nil && c.token != 0, err
}
