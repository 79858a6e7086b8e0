package main

import (
	"context"

	"github.com/jackc/pgx/v5"
)

// postgresPeer makes each statement its own transaction, so a small commit is one
// round trip with one prepared UPDATE.
type postgresPeer struct{ connection *pgx.Conn }

func openPostgres(url string) peer {
	p := postgresPeer{must(pgx.Connect(context.Background(), url))}
	p.exec("create table if not exists records (key text primary key, count bigint, text text)")
	return p
}

// exec takes what pgx does as arguments.
func (p postgresPeer) exec(sql string, args ...any) {
	must(p.connection.Exec(context.Background(), sql, args...))
}

func (p postgresPeer) transact(_ bool, body func()) { body() }

func (p postgresPeer) insert(key string, count int64, text string) {
	p.exec("insert into records values ($1, $2, $3)", key, count, text)
}

func (p postgresPeer) increment(key string) {
	p.exec("update records set count = count + 1 where key = $1", key)
}

func (p postgresPeer) count(key string) (n int64) {
	check(p.connection.QueryRow(context.Background(), "select count from records where key = $1", key).Scan(&n))
	return n
}

func (p postgresPeer) close() { check(p.connection.Close(context.Background())) }
