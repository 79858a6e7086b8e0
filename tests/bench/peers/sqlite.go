package main

import (
	"database/sql/driver"

	"github.com/mattn/go-sqlite3"
)

// sqlitePeer uses the C library through its driver alone, with prepared
// statements, so that package database/sql costs it nothing.
type sqlitePeer struct {
	connection driver.Conn
	statements map[string]*sqlite3.SQLiteStmt
}

func openSQLite(path string) peer {
	connection := must((&sqlite3.SQLiteDriver{}).Open(path + "?_journal_mode=WAL&_synchronous=FULL&_busy_timeout=600000&_cache_size=-262144"))
	p := &sqlitePeer{connection, map[string]*sqlite3.SQLiteStmt{}}
	p.exec("create table if not exists records (key text primary key, count integer, text text) without rowid")
	return p
}

func (p *sqlitePeer) prepared(sql string) *sqlite3.SQLiteStmt {
	if p.statements[sql] == nil {
		p.statements[sql] = must(p.connection.Prepare(sql)).(*sqlite3.SQLiteStmt)
	}
	return p.statements[sql]
}

func (p *sqlitePeer) exec(sql string, args ...driver.Value) { must(p.prepared(sql).Exec(args)) }

// integer runs a query that gives one integer.
func (p *sqlitePeer) integer(sql string, args ...driver.Value) int64 {
	rows, values := must(p.prepared(sql).Query(args)), make([]driver.Value, 1)
	check(rows.Next(values))
	check(rows.Close())
	return values[0].(int64)
}

func (p *sqlitePeer) transact(write bool, body func()) {
	if write {
		p.exec("begin immediate")
	} else {
		p.exec("begin")
	}
	body()
	p.exec("commit")
}

func (p *sqlitePeer) insert(key string, count int64, text string) {
	p.exec("insert into records values (?, ?, ?)", key, count, text)
}

func (p *sqlitePeer) increment(key string) {
	p.exec("update records set count = count + 1 where key = ?", key)
}

func (p *sqlitePeer) count(key string) int64 {
	return p.integer("select count from records where key = ?", key)
}

func (p *sqlitePeer) close() {
	for _, statement := range p.statements {
		check(statement.Close())
	}
	check(p.connection.Close())
}
