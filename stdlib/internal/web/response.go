package web

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// The types of content that the library gives.
const (
	PlainText = "text/plain; charset=utf-8"
	HTML      = "text/html; charset=utf-8"
	JSON      = "application/json"
)

// A Response is one that a server gives or a client gets.
type Response struct {
	Status  int
	Body    string
	Headers []Pair
}

// Check reports why a response cannot be sent.
func (r *Response) Check() error {
	if r.Status < 200 || r.Status > 599 {
		return fmt.Errorf("the status of a response runs from 200 to 599, and %d does not", r.Status)
	}
	return checkHeaders(r.Headers)
}

// checkHeaders refuses whatever could end a header, or start another.
func checkHeaders(headers []Pair) error {
	for _, h := range headers {
		if !httpguts.ValidHeaderFieldName(h.field()) {
			return fmt.Errorf("%.60q cannot be the name of a header", h.Name)
		} else if !httpguts.ValidHeaderFieldValue(h.Value) {
			return fmt.Errorf("the header %.60q cannot hold a line end or another control character; url.encode makes a value safe", h.Name)
		}
	}
	return nil
}

// Location returns a URL with each byte encoded that may not stand in one.
func Location(address string) string {
	var b strings.Builder
	for _, c := range []byte(strings.TrimSpace(address)) {
		if c <= ' ' || c >= 0x7f {
			fmt.Fprintf(&b, "%%%02X", c)
		} else {
			b.WriteByte(c)
		}
	}
	return b.String()
}

func (r *Response) write(w http.ResponseWriter) {
	h := w.Header()
	// A browser must not take users' text for a page, whatever it looks like.
	h["Content-Type"], h["X-Content-Type-Options"] = []string{PlainText}, []string{"nosniff"}
	// A name in capitals comes first in a map, but is the program's own, and replaces the library's.
	for _, header := range slices.Backward(r.Headers) {
		if name := header.field(); strings.EqualFold(name, setCookie) {
			h.Add(name, header.Value)
		} else {
			h.Set(name, header.Value)
		}
	}
	h["Content-Length"] = []string{strconv.Itoa(len(r.Body))}
	delete(h, "Transfer-Encoding")
	w.WriteHeader(r.Status)
	_, _ = io.WriteString(w, r.Body) // the client may have gone
}

const setCookie = "set-cookie"

// Cookie returns the header that sets a cookie, which no script can read. It lasts until the
// browser closes if seconds is nil. The header's name ends in the cookie's, so that a map can hold several.
func Cookie(name, value string, seconds *int) (Pair, error) {
	cookie := http.Cookie{Name: name, Value: Escape(value), Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode}
	if seconds != nil {
		cookie.MaxAge = cmp.Or(*seconds, -1)
	}
	if cookie.Valid() != nil {
		return Pair{}, fmt.Errorf("%.60q cannot be the name of a cookie", name)
	}
	return Pair{setCookie + " " + name, cookie.String()}, nil
}

// field returns a header's name as it is sent.
func (p Pair) field() string {
	if strings.HasPrefix(p.Name, setCookie+" ") {
		return setCookie
	}
	return p.Name
}

// Escape returns a text in a form that can stand anywhere in a URL.
func Escape(text string) string { return strings.ReplaceAll(url.QueryEscape(text), "+", "%20") }
