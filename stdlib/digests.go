package stdlib

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"io"
	"strings"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/stdlib/internal/web"
)

var digestEntries = []entry{
	stringFunction("sha256", "The SHA-256 digest of a string's bytes, in hexadecimal.", func(s string) string {
		digest := sha256.New()
		_, _ = io.WriteString(digest, s) // a hash takes anything
		return hex.EncodeToString(digest.Sum(nil))
	}),
	{name: "hmac", help: "The HMAC-SHA-256 of the second under the first, which is the key, in hexadecimal.", forms: []form{
		{signature: "proc( string,string -> string )", run: func(l *Library, a []word) word {
			digest := hmac.New(sha256.New, []byte(object.Text(a[0])))
			_, _ = io.WriteString(digest, object.Text(a[1]))
			return l.heap.String(hex.EncodeToString(digest.Sum(nil)))
		}},
	}},
	stringFunction("base64", "A string's bytes in base 64.", func(s string) string { return base64.StdEncoding.EncodeToString([]byte(s)) }),
	stringFunction("from.base64", "The inverse of base64. It also takes the alphabet for URLs, and no padding.", func(s string) string {
		bare := strings.NewReplacer("-", "+", "_", "/").Replace(strings.TrimRight(s, "=\r\n"))
		bytes, err := base64.RawStdEncoding.DecodeString(bare)
		if err != nil {
			fault.Throwf(fault.Input, "%.60q is not in base 64: %v", s, err)
		}
		return string(bytes)
	}),
	stringFunction("url.encode", "A string in a form that can stand anywhere in a URL.", web.Escape),
	{name: "secret", help: "128 random bits that nobody can guess, in hexadecimal.", forms: []form{
		{signature: "proc( -> string )", run: func(l *Library, _ []word) word {
			var bits [16]byte
			rand.Read(bits[:]) // which never fails
			return l.heap.String(hex.EncodeToString(bits[:]))
		}},
	}},
}
