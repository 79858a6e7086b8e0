package main

import "fmt"

const modulus = 10007

type (
	expr         any
	literalExpr  struct{ value int }
	nameExpr     struct{ slot int }
	negationExpr struct{ operand expr }
	sumExpr      struct{ left, right expr }
	productExpr  struct{ left, right expr }
	choiceExpr   struct{ test, even, odd expr }
	bindingExpr  struct {
		slot        int
		bound, body expr
	}
)

func generateExpr(r *random, d int) expr {
	if d == 0 {
		if r.next(2) == 0 {
			return &literalExpr{r.next(modulus)}
		}
		return &nameExpr{r.next(4)}
	}
	child := func() expr { return generateExpr(r, d-1) }
	switch r.next(7) {
	case 0:
		return &negationExpr{child()}
	case 1, 2:
		return &sumExpr{child(), child()}
	case 3, 4:
		return &productExpr{child(), child()}
	case 5:
		return &choiceExpr{child(), child(), child()}
	}
	return &bindingExpr{r.next(4), child(), child()}
}

func evaluate(e expr, slots []int) int {
	switch e := e.(type) {
	case *literalExpr:
		return e.value
	case *nameExpr:
		return slots[e.slot]
	case *sumExpr:
		return (evaluate(e.left, slots) + evaluate(e.right, slots)) % modulus
	case *productExpr:
		return evaluate(e.left, slots) * evaluate(e.right, slots) % modulus
	case *negationExpr:
		return (modulus - evaluate(e.operand, slots)) % modulus
	case *choiceExpr:
		if evaluate(e.test, slots)%2 == 0 {
			return evaluate(e.even, slots)
		}
		return evaluate(e.odd, slots)
	case *bindingExpr:
		outer := slots[e.slot]
		slots[e.slot] = evaluate(e.bound, slots)
		result := evaluate(e.body, slots)
		slots[e.slot] = outer
		return result
	}
	panic("unknown class of expression")
}

func syntax() {
	r, total := &random{1}, 0
	for round := 1; round <= 20; round++ {
		tree := generateExpr(r, 10)
		for x := 1; x <= 200; x++ {
			total += evaluate(tree, []int{x, round, x + round, 7})
		}
	}
	fmt.Println(total)
}
