package web

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"strings"
	"time"
)

// A Pair is a name with its value.
type Pair struct{ Name, Value string }

// An Exchange is a request that awaits its answer. A name occurs once in each of its lists.
type Exchange struct {
	Pattern, Method, Path                 string
	Body                                  []byte
	Params, Query, Form, Headers, Cookies []Pair

	answer chan *Response
}

// Answer gives the response. Only the first call counts.
func (x *Exchange) Answer(r *Response) {
	select {
	case x.answer <- r:
	default:
	}
}

// Refusal returns a response that says nothing but its status.
func Refusal(status int) *Response {
	return &Response{Status: status, Body: strings.ToLower(http.StatusText(status)) + "\n"}
}

// mostInFlight is how many of the largest bodies may be held at once.
const mostInFlight = 32

func (s *Site) exchange(w http.ResponseWriter, r *http.Request, pattern string, wildcards []string) {
	response := Refusal(http.StatusServiceUnavailable)
	if s.inFlight.Add(1) <= s.Limits.Requests {
		response = s.ask(w, r, pattern, wildcards)
	}
	s.inFlight.Add(-1)
	response.write(w)
}

func (s *Site) ask(w http.ResponseWriter, r *http.Request, pattern string, wildcards []string) *Response {
	body := &counted{site: s}
	defer func() { s.bytesInFlight.Add(-int64(body.Len())) }()
	if status := body.read(w, r); status != 0 {
		w.Header().Set("Connection", "close")
		return Refusal(status)
	}
	x := newExchange(r, pattern, wildcards, body.Bytes())
	if x == nil {
		return Refusal(http.StatusBadRequest)
	}
	s.Dispatch(x)
	timer := time.NewTimer(s.Limits.Answering)
	defer timer.Stop()
	// A client that hangs up does not stop its handler, which may be half way through something.
	select {
	case response := <-x.answer:
		return response
	case <-timer.C:
		s.Cancel(x)
	case <-r.Context().Value(runKey{}).(context.Context).Done():
	}
	select {
	case response := <-x.answer:
		return response
	default:
		return Refusal(http.StatusServiceUnavailable)
	}
}

// counted is a body that counts, as it arrives, towards what its site holds.
type counted struct {
	site   *Site
	buffer bytes.Buffer
}

var errCrowded = errors.New("too many bodies are held")

func (c *counted) Len() int      { return c.buffer.Len() }
func (c *counted) Bytes() []byte { return c.buffer.Bytes() }

func (c *counted) Write(p []byte) (int, error) {
	if c.buffer.Write(p); c.site.bytesInFlight.Add(int64(len(p)))/mostInFlight > max(c.site.Limits.Body, DefaultLimits().Body) {
		return 0, errCrowded
	}
	return len(p), nil
}

// read returns 0, or the status with which to refuse the request.
func (c *counted) read(w http.ResponseWriter, r *http.Request) (status int) {
	if r.ContentLength > c.site.Limits.Body {
		return http.StatusRequestEntityTooLarge
	} else if r.ContentLength == 0 {
		return 0
	}
	room := int64(32 << 10)
	if r.ContentLength > 0 {
		room = min(room, r.ContentLength)
	}
	_, err := io.CopyBuffer(c, http.MaxBytesReader(w, r.Body, c.site.Limits.Body), make([]byte, room))
	switch _, tooLarge := errors.AsType[*http.MaxBytesError](err); {
	case err == nil:
		return 0
	case tooLarge:
		return http.StatusRequestEntityTooLarge
	case errors.Is(err, os.ErrDeadlineExceeded):
		return http.StatusRequestTimeout
	case err == errCrowded:
		return http.StatusServiceUnavailable
	}
	return http.StatusBadRequest
}

// newExchange returns nil if the request is malformed.
func newExchange(r *http.Request, pattern string, wildcards []string, body []byte) *Exchange {
	form, ok := formOf(r.Header.Get("Content-Type"), body)
	if !ok {
		return nil
	}
	x := &Exchange{
		Pattern: pattern, Method: r.Method, Path: r.URL.Path, Body: body, Query: queryOf(r.URL.RawQuery), Form: form,
		Headers: append(headersOf(r.Header, 1), Pair{"host", r.Host}), Cookies: cookiesOf(r.Header), answer: make(chan *Response, 1),
	}
	for _, name := range wildcards {
		x.Params = append(x.Params, Pair{name, r.PathValue(name)})
	}
	return x
}
