package main

import (
	"database/sql/driver"
	"io"
	"log"
	"net"
	"net/http"
	"sync"
)

// serveLinks is examples/shortener.psa on SQLite. With no path it keeps nothing, and is the bare server.
func serveLinks(path string) {
	put, get := func(name, url string) {}, func(name string) (string, bool) { return "/", true }
	if path != "" {
		put, get = linksIn(path)
	}
	http.HandleFunc("PUT /{name}", func(w http.ResponseWriter, r *http.Request) {
		put(r.PathValue("name"), string(must(io.ReadAll(r.Body))))
		io.WriteString(w, "saved")
	})
	http.HandleFunc("GET /{name}", func(w http.ResponseWriter, r *http.Request) {
		if url, found := get(r.PathValue("name")); found {
			w.Header().Set("Location", url)
			w.WriteHeader(http.StatusSeeOther)
		} else {
			http.NotFound(w, r)
		}
	})
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	log.SetFlags(0)
	log.Print("serving at http://", listener.Addr())
	log.Fatal(http.Serve(listener, nil))
}

// linksIn has one connection for writing, so that none waits on SQLite's own lock, and several for reading.
func linksIn(path string) (put func(name, url string), get func(name string) (string, bool)) {
	var writing sync.Mutex
	writer, readers := openSQLite(path).(*sqlitePeer), make(chan *sqlitePeer, 4)
	for range cap(readers) {
		readers <- openSQLite(path).(*sqlitePeer)
	}
	put = func(name, url string) {
		writing.Lock()
		defer writing.Unlock()
		writer.exec("insert or replace into records values (?, 0, ?)", name, url)
	}
	get = func(name string) (string, bool) {
		reader := <-readers
		defer func() { readers <- reader }()
		rows, values := must(reader.prepared("select text from records where key = ?").Query([]driver.Value{name})), make([]driver.Value, 1)
		defer rows.Close()
		if rows.Next(values) == io.EOF {
			return "", false
		}
		return values[0].(string), true
	}
	return put, get
}
