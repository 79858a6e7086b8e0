package main

import (
	"math"
	"path/filepath"
	"strings"
)

// interpreter runs each of the programs in every language.
func interpreter(b *bench) {
	plain, gopher := b.build(".", "./plain"), b.build(".", "./gopher")
	paths, err := filepath.Glob("programs/*.psa")
	check(err)
	columns := []string{"Program", "Lua 5.4, ms", "pvm", "LuaJIT, no JIT", "LuaJIT", "Go", "gopher-lua"}
	heading(columns...)
	logs, count := make([]float64, len(columns)-2), 0.0
	for _, path := range paths {
		name, lua := strings.TrimSuffix(filepath.Base(path), ".psa"), strings.TrimSuffix(path, ".psa")+".lua"
		if !b.wants(name) {
			continue
		}
		contenders := []contender{
			command("lua5.4", lua), command(b.pvm, "run", path),
			command("luajit", "-joff", lua), command("luajit", lua), command(plain, name), command(gopher, lua),
		}
		if *quick {
			contenders = contenders[:2]
		}
		times := race(*runs, contenders...)
		figures := []float64{times[0] * 1000}
		for i, t := range times[1:] {
			figures = append(figures, t/times[0])
			logs[i] += math.Log(t / times[0])
		}
		row(name, figures...)
		count++
	}
	means := []float64{0}
	for _, sum := range logs {
		if sum != 0 {
			means = append(means, math.Exp(sum/count))
		}
	}
	row("**geometric mean**", means...)
}
