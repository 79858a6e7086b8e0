// Package browse serves read-only web pages about a store.
//
// Each request opens the store, reads one state of it, and closes it before any
// of the page is sent. So an open browser, however slow, holds nothing.
//
// Every URL starts with a random token. It is not in a cookie, which browsers
// would also send to the other ports of the host.
package browse

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"html/template"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"time"

	"github.com/pvm/pvm/cmd/internal/inspect"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/pstore"
)

// policy allows no script, and nothing from elsewhere.
const policy = "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

// mostReaders bounds the requests that read the store at once, and so the memory.
const mostReaders = 4

// A Server serves one store, on a loopback address.
type Server struct {
	store     engine.Location
	at        string
	listener  net.Listener
	token     string
	templates *template.Template
	readers   chan struct{}
	// unlocked holds the root keys of the databases whose passwords have been
	// given. A name would not do, as another database may come to have it.
	unlocked sync.Map
}

// ParseAddress accepts a loopback address, or localhost, with a port.
func ParseAddress(text string) (netip.AddrPort, error) {
	numeric := text
	if port, ok := strings.CutPrefix(text, "localhost:"); ok {
		numeric = "127.0.0.1:" + port
	}
	address, err := netip.ParseAddrPort(numeric)
	if err != nil || !address.Addr().IsLoopback() {
		return address, fmt.Errorf("%q is not a loopback address and a port, such as 127.0.0.1:8080", text)
	}
	return address, nil
}

// Listen readies a server for a store. If at is not empty, pages
// show that snapshot unless they are asked for another.
func Listen(address netip.AddrPort, store engine.Location, at string) (*Server, error) {
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(address))
	if err != nil {
		return nil, err
	}
	return &Server{
		store: store, at: at, listener: listener, token: rand.Text(),
		templates: parseTemplates(), readers: make(chan struct{}, mostReaders),
	}, nil
}

// URL returns the address of the first page, with the token.
func (s *Server) URL() string { return "http://" + s.listener.Addr().String() + s.base() }

func (s *Server) base() string { return "/" + s.token + "/" }

// Serve answers requests until ctx ends.
func (s *Server) Serve(ctx context.Context) error {
	server := &http.Server{
		Handler: s.guard(s.routes()), ReadTimeout: time.Minute,
		BaseContext: func(net.Listener) context.Context { return ctx },
	}
	defer context.AfterFunc(ctx, func() { server.Close() })()
	if err := server.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// guard passes on the requests that have the token, with that removed. Checking
// the host defeats a site whose name has been made to resolve to this machine.
func (s *Server) guard(next http.Handler) http.Handler {
	own := s.listener.Addr().String()
	_, port, _ := net.SplitHostPort(own)
	next = http.StripPrefix("/"+s.token, next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Referrer-Policy", "no-referrer")
		w.Header().Set("Cache-Control", "no-store")
		host, base := r.Host, s.base()
		if _, _, err := net.SplitHostPort(host); err != nil {
			host += ":80"
		}
		switch {
		case host != own && host != "localhost:"+port:
			http.Error(w, "This server answers only to "+own+".", http.StatusForbidden)
		case subtle.ConstantTimeCompare([]byte(r.URL.Path[:min(len(r.URL.Path), len(base))]), []byte(base)) == 0:
			http.Error(w, "Use the whole URL that pvm browse printed.", http.StatusForbidden)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// view calls use with a viewer of the newest state, or of a snapshot.
func (s *Server) view(ctx context.Context, at string, use func(*inspect.Viewer) error) error {
	select {
	case s.readers <- struct{}{}:
		defer func() { <-s.readers }()
	case <-ctx.Done():
		return ctx.Err()
	}
	store, err := s.store.OpenFor(func() context.Context { return ctx }, pstore.Options{At: at})
	if err != nil {
		return err
	}
	defer store.Close()
	return inspect.View(ctx, store, func(root pstore.Key) bool { _, ok := s.unlocked.Load(root); return ok }, use)
}
