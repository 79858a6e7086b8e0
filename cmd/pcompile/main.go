// Pcompile compiles a PS-algol program to a file that pvm runs.
package main

import (
	"os"

	"github.com/pvm/pvm/cmd/internal/cli"
)

func main() { os.Exit(cli.PCompile()) }
