package postgres_test

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/pvm/pvm/pstore/postgres"
	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// A column that is accepted must be a bigint[] in which pgx finds the same numbers. Nothing here needs a server.
func FuzzInts(f *testing.F) {
	codecs := pgtype.NewMap()
	encode := func(oid uint32, list any) []byte {
		column, _ := codecs.Encode(oid, pgtype.BinaryFormatCode, list, nil)
		return column
	}
	for _, list := range []any{[]int64{}, []int64{1, 1 << 40}, []int64{-1}, []*int64{nil, new(int64(3))}, [][]int64{{1}, {2}}} {
		f.Add(encode(pgtype.Int8ArrayOID, list))
	}
	f.Add([]byte{11: pgtype.Int8OID}) // as the server sends an empty one
	f.Add(encode(pgtype.Int4ArrayOID, []int32{1, 2, 3}))
	f.Fuzz(func(t *testing.T, column []byte) {
		got, ok := wire.AppendInts([]int64{}, column)
		var want []int64
		if ok && (codecs.Scan(pgtype.Int8ArrayOID, pgtype.BinaryFormatCode, column, &want) != nil || !slices.Equal(got, want)) {
			t.Errorf("%x is read as %v", column, got)
		}
	})
}

// A name must never show a password. One that is rightly quoted must leave the name as it should be.
func FuzzPassword(f *testing.F) {
	for i, around := range []string{"", "@", "/", "' x='", `\`, "?a=", " "} {
		f.Add(around, strings.Repeat("#", i%2))
	}
	namesFile := regexp.MustCompile(`ssl|file|service|%`)
	f.Fuzz(func(t *testing.T, before, after string) {
		const secret, name = "hunter2", "postgres://ann@db.example:5433/shop"
		password := before + secret + after
		if strings.Contains(password, "\x00") {
			return
		}
		for _, text := range []string{
			"postgres://" + url.UserPassword("ann", password).String() + "@db.example:5433/shop",
			"host=db.example port=5433 password='" + strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace(password) + "' user=ann dbname=shop",
		} {
			if got := postgres.Name(text); got != name && !strings.Contains(password, "password") || !postgres.IsURL(text) {
				t.Errorf("%q is shown as %s", text, got)
			}
		}
		if namesFile.MatchString(password) || strings.Contains(password, "=") && strings.ContainsAny(password, "?& \t\n\v\f\r'") {
			return // it might have a file read, or be a setting in its own right
		}
		for _, text := range []string{"postgres://ann:" + password + "@db.example/shop", "host=db.example password=" + password + " user=ann", "user=ann,password=" + password} {
			if got := postgres.Name(text); strings.Contains(got, secret) {
				t.Errorf("%q is shown as %s", text, got)
			}
		}
	})
}
