// Package web is the library's use of net/http: a server that hands each request to the machine,
// and a client. It knows nothing of the heap, and all that it gives or takes is in Go's memory.
package web

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// Limits bound what clients can make a server do.
type Limits struct {
	Body, Headers int64 // in bytes
	Requests      int64 // in flight at once
	// Reading is the time for a request to arrive, Answering that for its handler to finish, and
	// Turn that for the handler to run without waiting.
	Reading, Answering, Turn time.Duration
}

// DefaultLimits returns those that hold unless a program sets others.
func DefaultLimits() Limits {
	return Limits{Body: 10 << 20, Headers: 64 << 10, Requests: 1024, Reading: 30 * time.Second, Answering: time.Minute, Turn: 5 * time.Second}
}

// A Site is the routes and folders that a program serves, at any number of addresses.
type Site struct {
	// Limits may be changed until Serve is first called.
	Limits Limits
	// Dispatch has a request answered, and Cancel gives up one that has taken too long. Either may
	// be called on any goroutine.
	Dispatch, Cancel func(*Exchange)

	mux     http.ServeMux
	targets map[string]*target // by pattern

	inFlight, bytesInFlight atomic.Int64
	mu                      sync.Mutex
	servers                 []*http.Server
	private                 []string // the paths of files that are never served
	draining                bool
}

// A target is what a pattern leads to: a folder, or else a handler of the program's.
type target struct {
	folder atomic.Pointer[string]
}

// NewSite returns a site with nothing in it, which will never serve the private files.
func NewSite(private ...string) *Site {
	return &Site{Limits: DefaultLimits(), targets: map[string]*target{}, private: private}
}

// Route has the requests that match a pattern dispatched.
func (s *Site) Route(pattern string) error {
	if end := strings.IndexAny(pattern, " \t"); end >= 0 && pattern[:end] != strings.ToUpper(pattern[:end]) {
		return fmt.Errorf("no request would match %.80q: write the method in capitals", pattern)
	}
	t, err := s.register(pattern)
	if err == nil {
		t.folder.Store(nil)
	}
	return err
}

// Files has the requests for what is under a prefix answered from a folder.
func (s *Site) Files(prefix, folder string) error {
	if !strings.HasPrefix(prefix, "/") || strings.ContainsAny(prefix, "{} \t") {
		return fmt.Errorf(`%.80q is not the start of a path, such as "/static/"`, prefix)
	}
	prefix = strings.TrimSuffix(prefix, "/") + "/"
	t, err := s.register("GET " + prefix)
	if err == nil {
		t.folder.Store(&folder)
	}
	return err
}

// register adds a pattern, unless the site has it.
func (s *Site) register(pattern string) (t *target, err error) {
	if t = s.targets[pattern]; t != nil {
		return t, nil
	}
	defer func() {
		// That is how ServeMux refuses a pattern.
		if refusal := recover(); refusal != nil {
			err = tidyRefusal(fmt.Sprint(refusal))
		}
	}()
	t, names := &target{}, wildcards(pattern)
	_, path, _ := strings.Cut(pattern, "/")
	s.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		if folder := t.folder.Load(); folder != nil {
			s.serveFile(w, r, *folder, strings.TrimPrefix(r.URL.Path, "/"+path))
		} else {
			s.exchange(w, r, pattern, names)
		}
	})
	s.targets[pattern] = t
	return t, nil
}

// tidyRefusal takes the places in Go's source out of a message.
func tidyRefusal(message string) error {
	for {
		before, rest, found := strings.Cut(message, " (registered at ")
		if !found {
			return fmt.Errorf("%.600s", strings.ReplaceAll(message, "\n", " "))
		}
		_, after, _ := strings.Cut(rest, ")")
		message = before + after
	}
}

// wildcards returns the names in the braces of a pattern.
func wildcards(pattern string) (names []string) {
	for segment := range strings.SplitSeq(pattern, "/") {
		if name, ok := strings.CutPrefix(segment, "{"); ok && segment != "{$}" {
			names = append(names, strings.TrimRight(name, ".}"))
		}
	}
	return names
}
