package main

import (
	"fmt"
	"strings"
	"time"
)

// census runs the jobs of ../store/census.psa on SQLite.
func census(path, job string, n int) {
	p := openSQLite(path).(*sqlitePeer)
	defer p.close()
	p.exec("create table if not exists people (id integer primary key, age integer, name text, bio text)")
	result, start := int64(0), time.Now()
	p.transact(job == "load", func() {
		switch job {
		case "load":
			for id := 1; id <= n; id++ {
				p.exec("insert into people values (?, ?, ?, ?)", int64(id), int64(id*7919%100), fmt.Sprint("name", 1_000_000+id), strings.Repeat("x", 232))
			}
		case "sum":
			result = p.integer("select sum(age) from people")
		case "row":
			result = p.integer("select sum(age + length(bio)) from people where age / 10 = 3")
		case "scan":
			result = p.integer("select sum(age + length(bio)) from people")
		case "random":
			for range 10_000 {
				result += p.integer("select age + length(bio) from people where id = ?", int64(1+draw(n)))
			}
		}
	})
	fmt.Printf("%d\n%f\n", result, time.Since(start).Seconds())
}
