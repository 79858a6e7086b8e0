package main

import (
	"fmt"
	"math"
	"slices"
)

func sieve() {
	const n = 10_000_000
	flags, count := slices.Repeat([]bool{true}, n+1), 0
	for i := 2; i <= n; i++ {
		if flags[i] {
			count++
			for j := i * i; j <= n; j += i {
				flags[j] = false
			}
		}
	}
	fmt.Println(count)
}

func matrix() {
	const n = 300
	filled := func(scale float64) [][]float64 {
		m := make([][]float64, n)
		for i := range m {
			for j := range n {
				m[i] = append(m[i], float64(i-j)*scale/n)
			}
		}
		return m
	}
	a, b, c := filled(1.5), filled(0.25), filled(0)
	for i := range n {
		for j := range n {
			sum := 0.0
			for k := range n {
				sum += a[i][k] * b[k][j]
			}
			c[i][j] = sum
		}
	}
	fmt.Printf("%.6f\n", c[16][249])
}

func mandelbrot() {
	const size = 600
	inside := 0
	for row := range size {
		for column := range size {
			cr, ci := float64(2*column)/size-1.5, float64(2*row)/size-1
			zr, zi, i := 0.0, 0.0, 0
			for ; i < 50 && zr*zr+zi*zi <= 4; i++ {
				zr, zi = zr*zr-zi*zi+cr, 2*zr*zi+ci
			}
			if i == 50 {
				inside++
			}
		}
	}
	fmt.Println(inside)
}

func fannkuch() {
	const n = 9
	p, count, most := [n + 1]int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}, slices.Repeat([]int{1}, n+1), 0
	for level := 1; level <= n; {
		if level > 1 && count[level] >= level {
			count[level] = 1
			level++
			continue
		}
		if level > 1 {
			j := 1
			if level%2 == 0 {
				j = count[level]
			}
			p[j], p[level] = p[level], p[j]
			count[level]++
		}
		level = 2
		flips := 0
		for q := p; q[1] != 1; flips++ {
			slices.Reverse(q[1 : q[1]+1])
		}
		most = max(most, flips)
	}
	fmt.Println(most)
}

type body struct{ x, y, z, vx, vy, vz, m float64 }

func nbody() {
	const solar, days, dt = 4 * math.Pi * math.Pi, 365.24, 0.01
	bodies := []*body{
		{m: 1},
		{4.841431442464721, -1.1603200440274284, -0.10362204447112311, 0.001660076642744037, 0.007699011184197404, -6.90460016972063e-05, 0.0009547919384243266},
		{8.34336671824458, 4.124798564124305, -0.4035234171143214, -0.002767425107268624, 0.004998528012349172, 2.3041729757376393e-05, 0.0002858859806661308},
		{12.894369562139131, -15.111151401698631, -0.22330757889265573, 0.002964601375647616, 0.0023784717395948095, -2.9658956854023756e-05, 4.366244043351563e-05},
		{15.379697114850917, -25.919314609987964, 0.17925877295037118, 0.0026806777249038932, 0.001628241700382423, -9.515922545197159e-05, 5.1513890204661145e-05},
	}
	sun := bodies[0]
	for _, b := range bodies {
		b.vx, b.vy, b.vz, b.m = b.vx*days, b.vy*days, b.vz*days, b.m*solar
		sun.vx, sun.vy, sun.vz = sun.vx-b.vx*b.m/solar, sun.vy-b.vy*b.m/solar, sun.vz-b.vz*b.m/solar
	}
	for range 500_000 {
		for i, a := range bodies {
			for _, b := range bodies[i+1:] {
				dx, dy, dz := a.x-b.x, a.y-b.y, a.z-b.z
				d2 := dx*dx + dy*dy + dz*dz
				mag := dt / (d2 * math.Sqrt(d2))
				am, bm := a.m*mag, b.m*mag
				a.vx, a.vy, a.vz = a.vx-dx*bm, a.vy-dy*bm, a.vz-dz*bm
				b.vx, b.vy, b.vz = b.vx+dx*am, b.vy+dy*am, b.vz+dz*am
			}
			a.x, a.y, a.z = a.x+dt*a.vx, a.y+dt*a.vy, a.z+dt*a.vz
		}
	}
	e := 0.0
	for i, a := range bodies {
		e += 0.5 * a.m * (a.vx*a.vx + a.vy*a.vy + a.vz*a.vz)
		for _, b := range bodies[i+1:] {
			dx, dy, dz := a.x-b.x, a.y-b.y, a.z-b.z
			e -= a.m * b.m / math.Sqrt(dx*dx+dy*dy+dz*dz)
		}
	}
	fmt.Printf("%.9f\n", e)
}
