// Gopher runs a Lua file with gopher-lua.
package main

import (
	"log"
	"os"

	lua "github.com/yuin/gopher-lua"
)

func main() {
	if err := lua.NewState(lua.Options{RegistryMaxSize: 1 << 20}).DoFile(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}
