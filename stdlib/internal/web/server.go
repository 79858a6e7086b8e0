package web

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"runtime"
	"strings"
	"sync"
	"time"
)

const (
	// writing is how long a client has to take a response, and idling how long it may keep a
	// connection that it is not using.
	writing = 10 * time.Minute
	idling  = 2 * time.Minute
)

// An Address says where to listen. With no certificate it is plain HTTP.
type Address struct{ HostPort, Certificate, Key string }

func (a Address) listen() (net.Listener, *tls.Config, error) {
	var config *tls.Config
	if a.Certificate != "" || a.Key != "" {
		pair, err := tls.LoadX509KeyPair(a.Certificate, a.Key)
		if err != nil {
			return nil, nil, err
		}
		config = &tls.Config{Certificates: []tls.Certificate{pair}}
	}
	// To be reachable from other machines must be asked for, as by 0.0.0.0.
	where := a.HostPort
	if !strings.Contains(where, ":") {
		where = ":" + where
	}
	if strings.Trim(where[strings.LastIndex(where, ":")+1:], "0123456789") != "" || strings.HasSuffix(where, ":") {
		return nil, nil, errors.New(`it needs a port, as in "8080" or "0.0.0.0:8080"`)
	} else if host, port, err := net.SplitHostPort(where); err == nil && host == "" {
		where = net.JoinHostPort("127.0.0.1", port)
	}
	listener, err := net.Listen("tcp", where)
	return listener, config, err
}

// Serve serves the site until the context ends. It tells listening the site's URL first.
func (s *Site) Serve(ctx context.Context, at Address, listening func(url string)) error {
	listener, config, err := at.listen()
	if err != nil {
		return err
	}
	defer listener.Close()
	// Go's heap holds little else, and would be collected every few hundred requests. This is never touched.
	defer runtime.KeepAlive(make([]byte, 16<<20))
	server := &http.Server{
		Handler: &s.mux, TLSConfig: config, MaxHeaderBytes: int(s.Limits.Headers), ErrorLog: log.New(io.Discard, "", 0),
		ReadTimeout: s.Limits.Reading, WriteTimeout: s.Limits.Reading + s.Limits.Answering + writing, IdleTimeout: idling,
		BaseContext: func(net.Listener) context.Context { return context.WithValue(ctx, runKey{}, ctx) },
	}
	if s.add(server, at.Key) {
		defer context.AfterFunc(ctx, func() { end(server) })()
		if config == nil {
			listening("http://" + listener.Addr().String())
			err = server.Serve(listener)
		} else {
			listening("https://" + listener.Addr().String())
			err = server.ServeTLS(listener, "", "")
		}
		if !errors.Is(err, http.ErrServerClosed) {
			server.Close()
			return err
		}
	}
	<-ctx.Done()
	end(server)
	return context.Cause(ctx)
}

// runKey finds, in a request's context, one that ends with the run and not with the connection.
type runKey struct{}

// end closes a server, once the answers that it already has have had a moment to go out.
func end(server *http.Server) {
	ctx, cancel := context.WithTimeout(context.Background(), 250*time.Millisecond)
	defer cancel()
	if server.Shutdown(ctx) != nil {
		server.Close()
	}
}

// add reports whether the server is to run.
func (s *Site) add(server *http.Server, key string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.servers, s.private = append(s.servers, server), append(s.private, key)
	return !s.draining
}

// Drain takes no more requests, and returns once those in flight have been answered.
func (s *Site) Drain() {
	s.mu.Lock()
	servers, limit := s.servers, s.Limits.Reading+s.Limits.Answering
	s.draining = true
	s.mu.Unlock()
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	var all sync.WaitGroup
	for _, server := range servers {
		all.Go(func() { _ = server.Shutdown(ctx) }) // past the limit they are cut off
	}
	all.Wait()
}
