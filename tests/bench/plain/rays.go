package main

import (
	"fmt"
	"math"
)

// A vec is passed by value, as Go programs do, so this program alone allocates none.
type vec struct{ x, y, z float64 }

func (a vec) plus(b vec) vec       { return vec{a.x + b.x, a.y + b.y, a.z + b.z} }
func (a vec) minus(b vec) vec      { return vec{a.x - b.x, a.y - b.y, a.z - b.z} }
func (a vec) scaled(k float64) vec { return vec{a.x * k, a.y * k, a.z * k} }
func (a vec) dot(b vec) float64    { return a.x*b.x + a.y*b.y + a.z*b.z }
func (a vec) unit() vec            { return a.scaled(1 / math.Sqrt(a.dot(a))) }

type sphere struct {
	centre vec
	radius float64
	tint   vec
	shine  float64
}

func (s *sphere) reach(origin, direction vec) float64 {
	offset := s.centre.minus(origin)
	along := offset.dot(direction)
	gap := along*along - offset.dot(offset) + s.radius*s.radius
	if gap < 0 {
		return -1
	}
	return along - math.Sqrt(gap)
}

type scene struct {
	spheres    []*sphere
	light, sky vec
}

func (sc *scene) shaded(point vec) bool {
	for _, s := range sc.spheres {
		if s.reach(point, sc.light) > 0.0001 {
			return true
		}
	}
	return false
}

func (sc *scene) follow(origin, direction vec, bounces int) vec {
	var hit *sphere
	nearest := math.MaxFloat64
	for _, s := range sc.spheres {
		if t := s.reach(origin, direction); t > 0.0001 && t < nearest {
			hit, nearest = s, t
		}
	}
	if hit == nil {
		return sc.sky
	}
	point := origin.plus(direction.scaled(nearest))
	normal := point.minus(hit.centre).unit()
	brightness := 0.1
	if lit := normal.dot(sc.light); lit > 0 && !sc.shaded(point) {
		brightness += lit
	}
	own := hit.tint.scaled(brightness)
	if bounces == 0 {
		return own
	}
	reflected := direction.minus(normal.scaled(2 * direction.dot(normal)))
	return own.scaled(1 - hit.shine).plus(sc.follow(point, reflected, bounces-1).scaled(hit.shine))
}

func rays() {
	const side = 300
	sc := scene{[]*sphere{{vec{0, -1001, 0}, 1000, vec{0.8, 0.8, 0.8}, 0.2}}, vec{-1, 2, -1}.unit(), vec{0.4, 0.6, 0.9}}
	for i := range 8 {
		centre := vec{float64(i%4)*1.5 - 2.25, float64(i%3)*0.5 - 0.25, 4 + float64(i)*0.5}
		sc.spheres = append(sc.spheres, &sphere{centre, 0.7, vec{float64(i) / 8, 0.5, 1 - float64(i)/8}, 0.5})
	}
	eye, sum := vec{0, 0.5, 0}, vec{}
	for row := 1.0; row <= side; row++ {
		for column := 1.0; column <= side; column++ {
			sum = sum.plus(sc.follow(eye, vec{column/side - 0.5, 0.4 - row/side, 1}.unit(), 3))
		}
	}
	fmt.Printf("%.2f %.2f %.2f\n", sum.x, sum.y, sum.z)
}
