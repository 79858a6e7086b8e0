package main

import (
	"encoding/binary"
	"slices"

	bolt "go.etcd.io/bbolt"
)

type boltPeer struct {
	db     *bolt.DB
	bucket *bolt.Bucket
}

func openBolt(path string) peer { return &boltPeer{db: must(bolt.Open(path, 0o600, nil))} }

func (p *boltPeer) transact(write bool, body func()) {
	tx, name := must(p.db.Begin(write)), []byte("records")
	if p.bucket = tx.Bucket(name); p.bucket == nil {
		p.bucket = must(tx.CreateBucket(name))
	}
	body()
	if write {
		check(tx.Commit())
	} else {
		check(tx.Rollback())
	}
}

func (p *boltPeer) insert(key string, count int64, text string) {
	value := binary.LittleEndian.AppendUint64(make([]byte, 0, 8+len(text)), uint64(count))
	check(p.bucket.Put([]byte(key), append(value, text...)))
}

func (p *boltPeer) increment(key string) {
	value := slices.Clone(p.bucket.Get([]byte(key)))
	binary.LittleEndian.PutUint64(value, binary.LittleEndian.Uint64(value)+1)
	check(p.bucket.Put([]byte(key), value))
}

func (p *boltPeer) count(key string) int64 {
	return int64(binary.LittleEndian.Uint64(p.bucket.Get([]byte(key))))
}

func (p *boltPeer) close() { check(p.db.Close()) }
