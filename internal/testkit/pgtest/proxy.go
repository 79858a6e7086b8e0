package pgtest

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

// A Proxy passes connections on to a server, and can cut one at a chosen request.
type Proxy struct {
	URL  string // of the same database, by way of the proxy
	trap atomic.Pointer[Trap]
	hung atomic.Bool
	// Close cuts every connection, and takes no more.
	Close func()
}

// A Trap cuts the connection that next sends a request containing Marker.
type Trap struct {
	Marker string
	// Skip is how many such requests pass first.
	Skip int
	// After lets the server have the request, and loses its reply.
	After bool
	// Linger keeps the server from learning that the connection has gone.
	Linger bool
	// Late, if set, has a lingering connection give the server the request once it is closed.
	Late chan struct{}
	// Then, if set, is called before the client learns of it.
	Then func()
}

// Set sets the trap, which springs once.
func (p *Proxy) Set(trap Trap) { p.trap.Store(&trap) }

// Hang has the proxy drop all requests from now on.
func (p *Proxy) Hang() { p.hung.Store(true) }

// Sprung reports whether no trap is waiting.
func (p *Proxy) Sprung() bool { return p.trap.Load() == nil }

// NewProxy starts a proxy, which lasts as long as the test, for a database of the server.
func (s *Server) NewProxy(t testing.TB, url string) *Proxy { return newProxy(t, s.Port, url) }

func newProxy(t testing.TB, port int, url string) *Proxy {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := fmt.Sprint("127.0.0.1:", port)
	p := &Proxy{URL: strings.Replace(url, address, listener.Addr().String(), 1)}
	open, cancel := context.WithCancel(t.Context())
	var clients sync.Map
	p.Close = func() {
		listener.Close()
		cancel()
		for client := range clients.Range {
			client.(net.Conn).Close()
		}
	}
	var serving sync.WaitGroup
	t.Cleanup(func() {
		p.Close()
		serving.Wait()
	})
	serving.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			serving.Go(func() {
				defer client.Close()
				if clients.Store(client, true); open.Err() != nil {
					return
				}
				if server, err := net.Dial("tcp", address); err == nil {
					defer server.Close()
					if p.relay(client, server) {
						client.Close()
						<-open.Done()
					}
				}
			})
		}
	})
	return p
}

// spring counts a request against the trap, and reports whether it is the one.
func (p *Proxy) spring(trap *Trap) bool {
	if trap.Skip == 0 {
		return p.trap.CompareAndSwap(trap, nil)
	}
	next := *trap
	next.Skip--
	p.trap.CompareAndSwap(trap, &next)
	return false
}

// readyForQuery starts the message that ends each of a server's replies.
const readyForQuery = "Z\x00\x00\x00\x05"

// relay returns when the connection is to be cut, and reports whether it lingers.
func (p *Proxy) relay(client, server net.Conn) bool {
	var muted atomic.Bool
	replied := make(chan struct{})
	go func() {
		defer close(replied)
		for reply := make([]byte, 64<<10); ; {
			n, err := server.Read(reply)
			switch {
			case err != nil:
				if !muted.Load() {
					client.Close()
				}
				return
			case !muted.Load():
				client.Write(reply[:n])
			case bytes.Contains(reply[:n], []byte(readyForQuery)):
				return
			}
		}
	}()
	for request := make([]byte, 64<<10); ; {
		n, err := client.Read(request)
		if err != nil {
			return false
		}
		trap := p.trap.Load()
		if p.hung.Load() {
			continue
		} else if trap == nil || !bytes.Contains(request[:n], []byte(trap.Marker)) || !p.spring(trap) {
			server.Write(request[:n])
			continue
		}
		if muted.Store(true); trap.After {
			server.Write(request[:n])
			<-replied
		}
		if !trap.Linger {
			server.Close()
		}
		if trap.Then != nil {
			trap.Then()
		}
		if trap.Late != nil {
			client.Close()
			<-trap.Late
			server.Write(request[:n])
		}
		return trap.Linger
	}
}
