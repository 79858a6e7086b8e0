// Pvm runs persistent PS-algol programs and looks after their stores.
package main

import (
	"os"

	"github.com/pvm/pvm/internal/cli"
)

func main() { os.Exit(cli.PVM()) }
