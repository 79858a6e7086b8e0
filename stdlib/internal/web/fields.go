package web

import (
	"bytes"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"strconv"
	"strings"
)

// Go's own parsers drop a field that is not well formed. These keep it, as a browser would.

// fields gathers the first value of each name.
type fields struct {
	pairs []Pair
	seen  map[string]bool
}

func (f *fields) add(name, value string) {
	if f.seen == nil {
		f.seen = map[string]bool{"": true}
	}
	if !f.seen[name] {
		f.seen[name], f.pairs = true, append(f.pairs, Pair{name, value})
	}
}

// unescape decodes each "%" that two hexadecimal digits follow, and leaves any other.
func unescape(text string) string {
	if !strings.Contains(text, "%") {
		return text
	}
	decoded := make([]byte, 0, len(text))
	for i := 0; i < len(text); i++ {
		c := text[i]
		if c == '%' && i+2 < len(text) {
			if code, err := strconv.ParseUint(text[i+1:i+3], 16, 8); err == nil {
				c, i = byte(code), i+2
			}
		}
		decoded = append(decoded, c)
	}
	return string(decoded)
}

func queryOf(encoded string) []Pair {
	if encoded == "" {
		return nil
	}
	var f fields
	for field := range strings.SplitSeq(strings.ReplaceAll(encoded, "+", " "), "&") {
		name, value, _ := strings.Cut(field, "=")
		f.add(unescape(name), unescape(value))
	}
	return f.pairs
}

func cookiesOf(h http.Header) []Pair {
	var f fields
	for _, line := range h["Cookie"] {
		for cookie := range strings.SplitSeq(line, ";") {
			name, value, _ := strings.Cut(strings.TrimSpace(cookie), "=")
			if len(value) > 1 && value[0] == '"' && value[len(value)-1] == '"' {
				value = value[1 : len(value)-1]
			}
			f.add(name, unescape(value))
		}
	}
	return f.pairs
}

const formType = "application/x-www-form-urlencoded"

// formOf fails for a form of parts that is cut short or malformed.
func formOf(contentType string, body []byte) (pairs []Pair, ok bool) {
	if len(body) == 0 || contentType == "" {
		return nil, true
	}
	switch kind, params, _ := mime.ParseMediaType(contentType); kind {
	case formType:
		return queryOf(string(body)), true
	case "multipart/form-data":
		return partsOf(multipart.NewReader(bytes.NewReader(body), params["boundary"]))
	}
	return nil, true
}

func partsOf(parts *multipart.Reader) (pairs []Pair, ok bool) {
	var f fields
	for {
		part, err := parts.NextPart()
		if err != nil {
			return f.pairs, err == io.EOF
		}
		value, err := io.ReadAll(part)
		if err != nil {
			return nil, false
		}
		if f.add(part.FormName(), string(value)); part.FileName() != "" {
			f.add(part.FormName()+".filename", part.FileName())
		}
	}
}

// headersOf puts the names in lower case, and joins the values of each.
func headersOf(h http.Header, room int) []Pair {
	pairs := make([]Pair, 0, len(h)+room)
	for name, values := range h {
		pairs = append(pairs, Pair{strings.ToLower(name), strings.Join(values, ", ")})
	}
	return pairs
}
