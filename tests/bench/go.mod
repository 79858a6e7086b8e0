module github.com/pvm/pvm/tests/bench

go 1.26.0

require (
	github.com/mattn/go-sqlite3 v1.14.53
	github.com/yuin/gopher-lua v1.1.2
	go.etcd.io/bbolt v1.5.0
)

require golang.org/x/sys v0.45.0 // indirect
