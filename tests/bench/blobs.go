package main

import (
	"fmt"
	"strconv"
)

// blobs edits five bytes in the middle of a large object, durably. Each figure is
// a whole process. store/blobs.psa describes the jobs.
func blobs(b *bench) {
	peer := b.build(".", "./blobpeers")
	heading("A whole process; ms", "pvm", "SQLite, `update`", "A file")
	for _, size := range [...]int{10, 100} {
		job := func(name string) []contender {
			bytes := strconv.Itoa(size * 1e6)
			return []contender{
				command(b.pvm, "--store", b.path("blob.store"), "store/blobs.psa", name, bytes),
				command(peer, "sqlite", b.path("blob.db"), name, bytes),
				command(peer, "file", b.path("blob.file"), name, bytes),
			}
		}
		if !b.wants(strconv.Itoa(size)) || *quick && size > 10 {
			continue
		}
		race(1, job("make")...)
		for _, name := range [...]string{"insert", "overwrite"} {
			t := race(*runs, job(name)...)
			row(fmt.Sprintf("%s 5 bytes in %d MB", name, size), t[0]*1e3, t[1]*1e3, t[2]*1e3)
		}
		t := race(slow(), job("read")...)
		row(fmt.Sprintf("read all %d MB", size), t[0]*1e3, t[1]*1e3, t[2]*1e3)
		for _, name := range [...]string{"blob.store", "blob.db", "blob.file"} {
			remove(b.path(name))
		}
	}
}
