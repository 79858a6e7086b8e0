// Pvm runs persistent PS-algol programs and looks after their stores.
package main

import (
	"os"

	"github.com/pvm/pvm/cmd/internal/cli"
)

func main() { os.Exit(cli.PVM()) }
