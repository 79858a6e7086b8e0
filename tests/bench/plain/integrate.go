package main

import (
	"fmt"
	"math"
	"slices"
)

func simpson(f func(float64) float64, a, b float64, n int) float64 {
	h, sum := (b-a)/float64(n), 0.0
	for i := range n {
		x := a + float64(i)*h
		sum = sum + f(x) + 4*f(x+h/2) + f(x+h)
	}
	return sum * h / 6
}

func square(x float64) float64 { return x * x }
func bell(x float64) float64   { return 4 / (1 + square(x)) }
func cubic(x float64) float64  { return ((2*x-3)*x+5)*x - 1 }

func sliceArea(x float64) float64 {
	return simpson(func(y float64) float64 { return math.Sqrt(square(x) + square(y)) }, 0, 1, 500)
}

func element(i, j int) float64    { return 1 / float64((i+j)*(i+j+1)/2+i+1) }
func transposed(i, j int) float64 { return element(j, i) }

func times(matrix func(i, j int) float64, v []float64) []float64 {
	result := make([]float64, len(v))
	for i := range result {
		sum := 0.0
		for j, x := range v {
			sum += matrix(i, j) * x
		}
		result[i] = sum
	}
	return result
}

func spectralNorm(n int) float64 {
	u := slices.Repeat([]float64{1}, n)
	v := u
	for range 20 {
		v, u = u, times(transposed, times(element, u))
	}
	uv, vv := 0.0, 0.0
	for i := range n {
		uv += u[i] * v[i]
		vv += square(v[i])
	}
	return math.Sqrt(uv / vv)
}

func integrate() {
	area := simpson(bell, 0, 1, 3_000_000) + simpson(cubic, 0, 2, 3_000_000) + simpson(sliceArea, 0, 1, 500)
	fmt.Printf("%.6f %.9f\n", area, spectralNorm(700))
}
