package wire

import (
	"time"

	"golang.org/x/sys/unix"
)

func limitRepeats(socket int, limit time.Duration) error {
	return unix.SetsockoptInt(socket, unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, int(limit.Milliseconds()))
}
