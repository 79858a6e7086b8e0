// Serve starts a throwaway PostgreSQL server with its usual durability, prints its
// URL, and removes it when standard input ends. The benchmarks use it.
package main

import (
	"fmt"
	"io"
	"log"
	"os"

	"github.com/pvm/pvm/internal/testkit/pgtest"
)

func main() {
	server, err := pgtest.Start()
	if err != nil {
		log.Fatal(err)
	}
	defer server.Remove()
	fmt.Println(server.URL("postgres"))
	io.Copy(io.Discard, os.Stdin)
}
