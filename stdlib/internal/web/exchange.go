package web

import (
	"bytes"
	"context"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"os"
	"strconv"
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

func newExchange(r *http.Request, pattern string, wildcards []string, body []byte) *Exchange {
	x := &Exchange{Pattern: pattern, Method: r.Method, Path: r.URL.Path, Body: body, answer: make(chan *Response, 1)}
	for _, name := range wildcards {
		x.Params = append(x.Params, Pair{name, r.PathValue(name)})
	}
	x.Query, x.Form = pairsOf(r.URL.RawQuery), formOf(r.Header.Get("Content-Type"), body)
	x.Headers = append(headersOf(r.Header, 1), Pair{"host", r.Host})
	seen := map[string]bool{}
	for _, cookie := range r.Cookies() {
		if !seen[cookie.Name] {
			seen[cookie.Name], x.Cookies = true, append(x.Cookies, Pair{cookie.Name, cookie.Value})
		}
	}
	return x
}

// headersOf puts the names in lower case, and joins the values of each.
func headersOf(h http.Header, room int) []Pair {
	pairs := make([]Pair, 0, len(h)+room)
	for name, values := range h {
		pairs = append(pairs, Pair{strings.ToLower(name), strings.Join(values, ", ")})
	}
	return pairs
}

// pairsOf returns the first value of each name. It passes over what is malformed, since curl,
// for one, calls any body a form.
func pairsOf(encoded string) (pairs []Pair) {
	if encoded == "" {
		return nil
	}
	all, _ := url.ParseQuery(encoded)
	for name, values := range all {
		pairs = append(pairs, Pair{name, values[0]})
	}
	return pairs
}

func formOf(contentType string, body []byte) (pairs []Pair) {
	if len(body) == 0 || contentType == "" {
		return nil
	}
	switch kind, params, _ := mime.ParseMediaType(contentType); kind {
	case "application/x-www-form-urlencoded":
		return pairsOf(string(body))
	case "multipart/form-data":
		const mostParts = 10_000
		parts, seen := multipart.NewReader(bytes.NewReader(body), params["boundary"]), map[string]bool{"": true}
		for range mostParts {
			part, err := parts.NextPart()
			if err != nil {
				break
			}
			if value, err := io.ReadAll(part); err == nil && !seen[part.FormName()] {
				seen[part.FormName()], pairs = true, append(pairs, Pair{part.FormName(), string(value)})
			}
		}
	}
	return pairs
}

func (r *Response) write(w http.ResponseWriter) {
	h := w.Header()
	// A browser must not take users' text for a page, whatever it looks like.
	h["Content-Type"], h["X-Content-Type-Options"] = []string{PlainText}, []string{"nosniff"}
	for _, header := range r.Headers {
		h.Set(header.Name, header.Value)
	}
	h["Content-Length"] = []string{strconv.Itoa(len(r.Body))}
	delete(h, "Transfer-Encoding")
	w.WriteHeader(r.Status)
	_, _ = io.WriteString(w, r.Body) // the client may have gone
}
