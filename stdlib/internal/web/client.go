package web

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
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
	r, err := http.NewRequest(c.Method, c.URL, strings.NewReader(c.Body))
	if err != nil {
		return nil, cause(err)
	} else if r.URL.Scheme != "http" && r.URL.Scheme != "https" || r.URL.Host == "" {
		return nil, errors.New("a URL must start with http:// or https://, and a host")
	}
	for _, h := range c.Headers {
		if r.Header.Set(h.Name, h.Value); strings.EqualFold(h.Name, "host") {
			r.Host = h.Value
		}
	}
	return r, nil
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
