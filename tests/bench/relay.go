package main

import (
	"bytes"
	"net"
	"net/url"
	"time"
)

// delay is what the relay adds each way.
const delay = time.Millisecond

// relayed returns the URL of the same database, by way of a relay on loopback.
func relayed(address string) string {
	u, listener := must(url.Parse(address)), must(net.Listen("tcp", "127.0.0.1:0"))
	server := u.Host
	go func() {
		for {
			near := must(listener.Accept())
			far := must(net.Dial("tcp", server))
			go forward(near, far)
			go forward(far, near)
		}
	}()
	u.Host = listener.Addr().String()
	return u.String()
}

// forward delays each piece from when it came, so that a long message is not delayed more than a short one.
func forward(from, to net.Conn) {
	type piece struct {
		data []byte
		due  time.Time
	}
	pieces := make(chan piece, 1024)
	defer close(pieces)
	go func() {
		defer to.Close()
		for p := range pieces {
			time.Sleep(time.Until(p.due))
			to.Write(p.data)
		}
	}()
	for buffer := make([]byte, 64<<10); ; {
		n, err := from.Read(buffer)
		if err != nil {
			return
		}
		pieces <- piece{bytes.Clone(buffer[:n]), time.Now().Add(delay)}
	}
}
