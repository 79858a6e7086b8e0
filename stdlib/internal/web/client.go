package web

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/dustin/go-humanize"
)

// The client's limits, unless a program or its heap sets lower ones.
const (
	DefaultTimeout = 30 * time.Second
	LargestAnswer  = 100 << 20
)

// A Call is a request to make.
type Call struct {
	Method, URL, Body string
	Headers           []Pair
	Timeout           time.Duration
	Largest           int64 // of the answer's body
	Follows           bool  // redirects
}

// The transport is Go's own, which verifies certificates and heeds HTTPS_PROXY.
var transport = sync.OnceValue(func() *http.Transport {
	t := http.DefaultTransport.(*http.Transport).Clone()
	t.MaxIdleConnsPerHost = t.MaxIdleConns
	return t
})

// Prepare returns the request, or why there can be none.
func (c *Call) Prepare() (*http.Request, error) {
	if err := checkHeaders(c.Headers); err != nil {
		return nil, err
	}
	address := Location(c.URL)
	if !absolute().MatchString(address) {
		return nil, errors.New("a URL must start with http:// or https://, and a host")
	}
	r, err := http.NewRequest(c.Method, address, strings.NewReader(c.Body))
	if err != nil {
		return nil, cause(err)
	} else if c.Body != "" {
		r.Header.Set("Content-Type", typeOf(c.Body))
	}
	for _, h := range c.Headers {
		if r.Header.Set(h.Name, h.Value); strings.EqualFold(h.Name, "host") {
			r.Host = h.Value
		}
	}
	return r, nil
}

var absolute, looksLikeForm = pattern(`^(?i)https?://[^/?#]`), pattern(`^[^\s=&]+=\S*$`)

// pattern puts off compiling a regular expression, which would slow every program's start.
func pattern(text string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(text) })
}

// typeOf returns the content type of a body for which the program has given none.
func typeOf(body string) string {
	switch {
	case strings.ContainsAny(body[:1], "{[") && json.Valid([]byte(body)):
		return JSON
	case looksLikeForm().MatchString(body):
		return formType
	}
	return PlainText
}

// Do makes the request that Prepare gave.
func (c *Call) Do(ctx context.Context, r *http.Request) (*Response, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, c.Timeout, fmt.Errorf("there was no whole answer within %v", c.Timeout))
	defer cancel()
	client := http.Client{Transport: transport()}
	if !c.Follows {
		client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	}
	answer, err := client.Do(r.WithContext(ctx))
	if err != nil {
		return nil, cause(err)
	}
	defer answer.Body.Close()
	var body strings.Builder
	if n, err := io.Copy(&body, io.LimitReader(answer.Body, c.Largest+1)); err != nil {
		return nil, err
	} else if n > c.Largest {
		return nil, fmt.Errorf("the answer is larger than %s", humanize.IBytes(uint64(c.Largest)))
	}
	return &Response{answer.StatusCode, body.String(), headersOf(answer.Header, 0)}, nil
}

// cause leaves out the URL, which the caller's message has.
func cause(err error) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		return wrapped.Err
	}
	return err
}
