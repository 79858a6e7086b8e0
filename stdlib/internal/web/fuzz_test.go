package web

import (
	"bufio"
	"bytes"
	"context"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"
)

// served gives a request to a site with one route, with no socket. It returns what the handler is given, or nil.
func served(pattern string, r *http.Request) (x *Exchange, err error) {
	s := NewSite()
	s.Dispatch = func(given *Exchange) { x = given; x.Answer(&Response{Status: http.StatusOK}) }
	if err = s.Route(pattern); err == nil {
		s.mux.ServeHTTP(httptest.NewRecorder(), r.WithContext(context.WithValue(r.Context(), runKey{}, r.Context())))
	}
	return x, err
}

func valueOf(pairs []Pair, name string) any {
	if i := slices.IndexFunc(pairs, func(p Pair) bool { return p.Name == name }); i >= 0 {
		return pairs[i].Value
	}
	return nil
}

// Of any request, the handler must have each field and cookie that Go finds, and each name once.
func FuzzRequest(f *testing.F) {
	f.Add("GET /a%20b?x=1+2&x=3&y=%zz&%41 HTTP/1.1\r\nHost: h\r\nCookie: a=\"b\"; c=%41\r\nCookie: a=d\r\n\r\n")
	f.Add("POST / HTTP/1.1\r\nHost: h\r\nContent-Type: " + formType + "; charset=utf-8\r\nContent-Length: 9\r\n\r\na=%C3%A9&")
	f.Add("PUT / HTTP/1.1\r\nHost: h\r\nContent-Type: multipart/form-data; boundary=b\r\nTransfer-Encoding: chunked\r\n\r\n" +
		"37\r\n--b\r\nContent-Disposition: form-data; name=a\r\n\r\nx\r\n--b--\r\n0\r\n\r\n")
	f.Fuzz(func(t *testing.T, text string) {
		r, err := http.ReadRequest(bufio.NewReader(strings.NewReader(text)))
		if err != nil {
			return
		}
		x, _ := served("/", r)
		if x == nil {
			return
		}
		for _, pairs := range [][]Pair{x.Query, x.Form, x.Cookies} {
			for _, p := range pairs {
				if valueOf(pairs, p.Name) != p.Value || p.Name == "" {
					t.Errorf("the fields are %q", pairs)
				}
			}
		}
		agree := func(got []Pair, encoded string) {
			want, err := url.ParseQuery(encoded)
			for name := range want {
				if err == nil && name != "" && valueOf(got, name) != want.Get(name) {
					t.Errorf("%q is read as %q", encoded, got)
				}
			}
		}
		if agree(x.Query, r.URL.RawQuery); r.Header.Get("Content-Type") == formType {
			agree(x.Form, string(x.Body))
		}
		for _, cookie := range r.Cookies() {
			if valueOf(x.Cookies, cookie.Name) == nil {
				t.Errorf("the cookies are %q, without %q", x.Cookies, cookie.Name)
			}
		}
	})
}

// Any value must come back from each place in a request where a program can put it.
func FuzzFields(f *testing.F) {
	f.Add("name", "a b+c%41;\"é\"\r\n--/\xff")
	f.Add("a b", "")
	f.Fuzz(func(t *testing.T, name, value string) {
		var body bytes.Buffer
		parts := multipart.NewWriter(&body)
		parts.WriteField("part", value)
		parts.Close()
		r := httptest.NewRequest("POST", "/at/x"+Escape(value)+"?x"+Escape(name)+"="+Escape(value), &body)
		r.Header.Set("Content-Type", parts.FormDataContentType())
		header, refusal := Cookie(name, value, nil)
		if refusal == nil {
			cookie, err := http.ParseSetCookie(header.Value)
			if err != nil || checkHeaders([]Pair{header}) != nil {
				t.Fatalf("the header is %q: %v", header, err)
			}
			r.AddCookie(cookie)
		}
		x, _ := served("POST /at/{id}", r)
		if x == nil || valueOf(x.Params, "id") != "x"+value || valueOf(x.Query, "x"+name) != value || valueOf(x.Form, "part") != value ||
			refusal == nil && valueOf(x.Cookies, name) != value {
			t.Errorf("%q = %q arrives as %+v", name, value, x)
		}
	})
}

// A pattern must be refused in a line of the program's own terms, or else give each wildcard its segment.
func FuzzRoute(f *testing.F) {
	for _, pattern := range []string{"GET /items/{id}/{rest...}", "/{$}", "h.example/a/", "POST\t/{é}", "get /", "get\t/", "/{a}/{a}", "/a{b}", ""} {
		f.Add(pattern)
	}
	f.Fuzz(func(t *testing.T, pattern string) {
		if err := NewSite().Route(pattern); err != nil {
			if strings.Contains(err.Error(), "\n") || strings.Contains(err.Error(), ".go:") && !strings.Contains(pattern, ".go:") {
				t.Errorf("the error is %q", err)
			}
			return
		}
		r, rest := httptest.NewRequest("GET", "/", nil), pattern
		if i := strings.IndexAny(pattern, " \t"); i >= 0 {
			r.Method, rest = pattern[:i], strings.TrimLeft(pattern[i:], " \t")
		}
		if r.Method != strings.ToUpper(r.Method) {
			t.Fatalf("no client would send the method of %q", pattern)
		}
		segments := strings.Split(rest, "/")
		var want []Pair
		for i, segment := range segments {
			if segment == "{$}" {
				segments[i] = ""
			} else if strings.HasPrefix(segment, "{") {
				segments[i] = strings.Repeat("v", i)
				want = append(want, Pair{strings.Trim(segment, "{.}"), segments[i]})
			}
		}
		r.Host, r.URL.Path = segments[0], "/"+strings.Join(segments[1:], "/")
		if x, _ := served(pattern, r); x != nil && !slices.Equal(x.Params, want) {
			t.Errorf("%q gives %q for %s", pattern, x.Params, r.URL.Path)
		}
	})
}
