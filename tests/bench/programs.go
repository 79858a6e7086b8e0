package main

import (
	"math"
	"path/filepath"
	"strings"
)

// programs runs each of the programs in every language.
func programs(b *bench) {
	plain := b.build(".", "./plain")
	b.eachProgram([]string{"Program", "pvm, ms", "LuaJIT", "Go", "Lua 5.4", "`--no-jit`"}, func(name, path, lua string) []contender {
		return []contender{
			command(b.pvm, "run", path), command("luajit", lua), command(plain, name), command("lua5.4", lua), command(b.pvm, "run", "--no-jit", path),
		}
	})
}

// interpreter runs them where nothing is compiled to native code.
func interpreter(b *bench) {
	gopher := b.build(".", "./gopher")
	b.eachProgram([]string{"Program", "`--no-jit`, ms", "Lua 5.4", "LuaJIT, no JIT", "gopher-lua"}, func(_, path, lua string) []contender {
		contenders := []contender{command(b.pvm, "run", "--no-jit", path), command("lua5.4", lua), command("luajit", "-joff", lua), command(gopher, lua)}
		if *quick {
			return contenders[:3]
		}
		return contenders
	})
}

// eachProgram prints the first contender's time for each program, and that as a share of each other's.
func (b *bench) eachProgram(columns []string, contenders func(name, path, lua string) []contender) {
	paths, err := filepath.Glob("programs/*.psa")
	check(err)
	heading(columns...)
	logs, count := make([]float64, len(columns)-2), 0.0
	for _, path := range paths {
		name := strings.TrimSuffix(filepath.Base(path), ".psa")
		if !b.wants(name) {
			continue
		}
		times := race(*runs, contenders(name, path, strings.TrimSuffix(path, ".psa")+".lua")...)
		figures := []float64{times[0] * 1000}
		for i, t := range times[1:] {
			figures = append(figures, times[0]/t)
			logs[i] += math.Log(times[0] / t)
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
