package wire

import (
	"context"
	"net"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// Impatient returns a dial whose TCP connections are lost once the other host has
// been silent for about so long, or a second if that is longer. Keepalives see to
// that while a reply is awaited, but TCP sends none while it repeats a request. A
// server that is slow to reply is not silent, since its system answers for it.
func Impatient(dial pgconn.DialFunc, limit time.Duration) pgconn.DialFunc {
	limit = max(limit, time.Second)
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := dial(ctx, network, address)
		if tcp, ok := conn.(*net.TCPConn); ok && err == nil {
			// A system that lacks an option only takes longer to give up.
			_ = tcp.SetKeepAliveConfig(net.KeepAliveConfig{Enable: true, Idle: limit / 3, Interval: limit / 6, Count: 4})
			if raw, err := tcp.SyscallConn(); err == nil {
				_ = raw.Control(func(fd uintptr) { _ = limitRepeats(int(fd), limit) })
			}
		}
		return conn, err
	}
}
