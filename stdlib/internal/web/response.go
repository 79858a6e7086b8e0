package web

import (
	"fmt"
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
		if !httpguts.ValidHeaderFieldName(h.Name) {
			return fmt.Errorf("%.60q cannot be the name of a header", h.Name)
		} else if !httpguts.ValidHeaderFieldValue(h.Value) {
			return fmt.Errorf("the header %.60q cannot hold a line end or another control character; url.encode makes a value safe", h.Name)
		}
	}
	return nil
}

// Location returns a URL with each byte encoded that may not stand in one.
func Location(url string) string {
	var b strings.Builder
	for _, c := range []byte(strings.TrimSpace(url)) {
		if c <= ' ' || c >= 0x7f {
			fmt.Fprintf(&b, "%%%02X", c)
		} else {
			b.WriteByte(c)
		}
	}
	return b.String()
}
