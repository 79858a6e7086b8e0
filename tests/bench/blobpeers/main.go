// Blobpeers runs the jobs of ../store/blobs.psa on a SQLite blob or a plain file.
//
//	blobpeers sqlite|file PATH JOB SIZE
//
// Every edit is atomic and durable. So the file is rewritten and renamed, and
// SQLite runs an update. Its sqlite3_blob_write could overwrite in place, though
// not insert, but the Go driver does not offer that.
package main

import (
	"bytes"
	"database/sql"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	_ "github.com/mattn/go-sqlite3"
)

// A keeper holds one large object.
type keeper interface {
	store(data []byte)
	splice(at, removed int, text string)
	load() []byte
}

func main() {
	var k keeper = file(os.Args[2])
	if os.Args[1] == "sqlite" {
		db, err := sql.Open("sqlite3", os.Args[2]+"?_journal_mode=WAL&_synchronous=FULL")
		check(err)
		defer db.Close()
		k = sqlite{db}
	}
	size, err := strconv.Atoi(os.Args[4])
	check(err)
	switch os.Args[3] {
	case "make":
		k.store(bytes.Repeat([]byte("0123456789"), size/10))
	case "insert":
		k.splice(size/2, 0, "hello")
	case "overwrite":
		k.splice(size/2, 5, "HELLO")
	default:
		data := k.load()
		fmt.Printf("%d %s", len(data), data[size/2:][:10])
	}
}

type sqlite struct{ *sql.DB }

func (s sqlite) store(data []byte) {
	_, err := s.Exec("create table blobs (data blob); insert into blobs values (?)", data)
	check(err)
}

func (s sqlite) splice(at, removed int, text string) {
	_, err := s.Exec("update blobs set data = cast(substr(data, 1, ?) || ? || substr(data, ?) as blob)", at, text, at+removed+1)
	check(err)
}

func (s sqlite) load() (data []byte) {
	check(s.QueryRow("select data from blobs").Scan(&data))
	return data
}

type file string

func (f file) store(data []byte) {
	draft := string(f) + ".new"
	check(os.WriteFile(draft, data, 0o600))
	flush(draft)
	check(os.Rename(draft, string(f)))
	flush(filepath.Dir(draft))
}

func (f file) splice(at, removed int, text string) {
	f.store(slices.Replace(f.load(), at, at+removed, []byte(text)...))
}

func (f file) load() []byte {
	data, err := os.ReadFile(string(f))
	check(err)
	return data
}

func flush(path string) {
	f, err := os.Open(path)
	check(err)
	check(f.Sync())
	check(f.Close())
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
