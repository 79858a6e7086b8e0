package postgres_test

import (
	"fmt"
	"net"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/pvm/pvm/pstore/postgres"
)

// deafen has the system drop whatever comes for a connection, with no answer.
func deafen(t *testing.T, conn *net.TCPConn) {
	raw, err := conn.SyscallConn()
	must(t, err)
	dropAll := unix.SockFprog{Len: 1, Filter: &unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K}}
	must(t, raw.Control(func(fd uintptr) {
		err = unix.SetsockoptSockFprog(int(fd), unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &dropAll)
	}))
	if err != nil {
		t.Skip("this system cannot filter a socket:", err)
	}
}

// TestSilentServer plays a server that lets a client in and then vanishes, before or
// after it has taken the first request.
func TestSilentServer(t *testing.T) {
	const welcome = "R\x00\x00\x00\x08\x00\x00\x00\x00" + "Z\x00\x00\x00\x05I"
	ended, request := make(chan error, 2), make([]byte, 64<<10)
	for _, taken := range []bool{false, true} {
		listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
		must(t, err)
		defer listener.Close()
		go func() {
			_, err := postgres.Open([]string{fmt.Sprintf("postgres://pvm@%s/store?sslmode=disable", listener.Addr())}, postgres.Options{Patience: time.Second})
			ended <- err
		}()
		conn, err := listener.AcceptTCP()
		must(t, err)
		defer conn.Close()
		_, err = conn.Read(request)
		if must(t, err); !taken {
			deafen(t, conn)
		}
		_, err = conn.Write([]byte(welcome))
		if must(t, err); taken {
			_, err = conn.Read(request)
			must(t, err)
			deafen(t, conn)
		}
	}
	for range 2 {
		select {
		case err := <-ended:
			wantError(t, err, nil, "the connection was lost")
		case <-time.After(30 * time.Second):
			t.Fatal("a client is still waiting")
		}
	}
}
