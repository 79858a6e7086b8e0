package main

import (
	"os"
	"syscall"
)

// limitPeer stores nothing. Its commit is one write of a page, in a file that
// has been written already, and one fdatasync.
type limitPeer struct {
	peer
	file *os.File
	page [4096]byte
	next int64
}

const limitPages = 256

func openLimit(path string) peer {
	p := &limitPeer{file: must(os.Create(path))}
	for range limitPages {
		must(p.file.Write(p.page[:]))
	}
	check(p.file.Sync())
	return p
}

func (p *limitPeer) transact(bool, func()) {
	p.next++
	p.page[0] = byte(p.next / limitPages)
	must(p.file.WriteAt(p.page[:], p.next%limitPages*int64(len(p.page))))
	check(syscall.Fdatasync(int(p.file.Fd())))
}

func (p *limitPeer) close() { check(p.file.Close()) }
