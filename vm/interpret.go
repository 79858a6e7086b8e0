package vm

import (
	"math"
	"strings"

	"github.com/pvm/pvm/internal/object"
	"github.com/pvm/pvm/vm/internal/fast"
)

// interpret runs the usual case of each instruction. It returns false at the
// first that needs more, for assist to carry out, and true after a jump that
// finds the limit lowered.
func (m *Machine) interpret() (needsAttention bool) {
	pc, fp := fast.At(m.pc), frame(m.fp)
	for {
		switch pc.Op {
		case fast.Move:
			*fp.at(pc.A) = *fp.at(pc.B)
		case fast.Const:
			*fp.at(pc.A) = pc.K

		case fast.Load:
			*fp.at(pc.A) = *word(*fp.at(pc.B), pc.C)
		case fast.LoadPtr:
			x := *word(*fp.at(pc.B), pc.C)
			if x.IsKey() {
				goto stop
			}
			*fp.at(pc.A) = x
		case fast.Store:
			cell := *fp.at(pc.B)
			if cell.Header().Is(object.Clean) {
				goto stop
			}
			*cell.Slot(0) = *fp.at(pc.A)
		case fast.StorePtr:
			cell := *fp.at(pc.B)
			if !m.store(cell, cell.Slot(0), *fp.at(pc.A)) {
				goto stop
			}

		case fast.GetField:
			p := *fp.at(pc.B)
			if !is(p, pc.K) {
				goto stop
			}
			*fp.at(pc.A) = *word(p, pc.C)
		case fast.GetFieldPtr:
			p := *fp.at(pc.B)
			if !is(p, pc.K) {
				goto stop
			}
			x := *word(p, pc.C)
			if x.IsKey() {
				goto stop
			}
			*fp.at(pc.A) = x
		case fast.SetField:
			p := *fp.at(pc.B)
			if !is(p, pc.K) || p.Header().Is(object.Clean) {
				goto stop
			}
			*word(p, pc.C) = *fp.at(pc.A)
		case fast.SetFieldPtr:
			p := *fp.at(pc.B)
			if !is(p, pc.K) || !m.store(p, word(p, pc.C), *fp.at(pc.A)) {
				goto stop
			}
		case fast.Is:
			*fp.at(pc.A) = object.FromBool(is(*fp.at(pc.B), pc.K))

		case fast.Index:
			slot, ok := index(*fp.at(pc.B), *fp.at(pc.C))
			if !ok {
				goto stop
			}
			*fp.at(pc.A) = *slot
		case fast.IndexPtr:
			slot, ok := index(*fp.at(pc.B), *fp.at(pc.C))
			if !ok || slot.IsKey() {
				goto stop
			}
			*fp.at(pc.A) = *slot
		case fast.SetIndex:
			v := *fp.at(pc.B)
			slot, ok := index(v, *fp.at(pc.C))
			if !ok || v.Header().Is(object.Clean) {
				goto stop
			}
			*slot = *fp.at(pc.A)
		case fast.SetIndexPtr:
			v := *fp.at(pc.B)
			slot, ok := index(v, *fp.at(pc.C))
			if !ok || !m.store(v, slot, *fp.at(pc.A)) {
				goto stop
			}

		case fast.New:
			size := object.Header(pc.K).Size()
			obj, ok := m.bump(pc.K, size)
			if !ok {
				goto stop
			}
			for i := range size {
				*obj.Slot(i) = *fp.at(pc.Operand(i))
			}
			*fp.at(pc.A) = obj
		case fast.New1:
			obj, ok := m.bump(pc.K, 1)
			if !ok {
				goto stop
			}
			*obj.Slot(0) = *fp.at(pc.B)
			*fp.at(pc.A) = obj
		case fast.New2:
			obj, ok := m.bump(pc.K, 2)
			if !ok {
				goto stop
			}
			*obj.Slot(0) = *fp.at(pc.B)
			*obj.Slot(1) = *fp.at(pc.C)
			*fp.at(pc.A) = obj
		case fast.New3:
			obj, ok := m.bump(pc.K, 3)
			if !ok {
				goto stop
			}
			*obj.Slot(0) = *fp.at(pc.B)
			*obj.Slot(1) = *fp.at(pc.C)
			*obj.Slot(2) = *fp.at(pc.D)
			*fp.at(pc.A) = obj

		case fast.Add:
			sum, ok := add(*fp.at(pc.B), *fp.at(pc.C))
			if !ok {
				goto stop
			}
			*fp.at(pc.A) = sum
		case fast.AddK:
			sum, ok := add(*fp.at(pc.B), pc.K)
			if !ok {
				goto stop
			}
			*fp.at(pc.A) = sum
		case fast.Sub:
			difference, ok := subtract(*fp.at(pc.B), *fp.at(pc.C))
			if !ok {
				goto stop
			}
			*fp.at(pc.A) = difference
		case fast.KSub:
			difference, ok := subtract(pc.K, *fp.at(pc.B))
			if !ok {
				goto stop
			}
			*fp.at(pc.A) = difference
		case fast.Mul:
			product, ok := multiply(*fp.at(pc.B), *fp.at(pc.C))
			if !ok {
				goto stop
			}
			*fp.at(pc.A) = product
		case fast.MulK:
			product, ok := multiply(*fp.at(pc.B), pc.K)
			if !ok {
				goto stop
			}
			*fp.at(pc.A) = product
		case fast.Div:
			y := *fp.at(pc.C)
			if y <= 0 {
				goto stop
			}
			*fp.at(pc.A) = *fp.at(pc.B) / y
		case fast.DivK:
			y := pc.K
			if y <= 0 {
				goto stop
			}
			*fp.at(pc.A) = *fp.at(pc.B) / y
		case fast.Rem:
			y := *fp.at(pc.C)
			if y <= 0 {
				goto stop
			}
			*fp.at(pc.A) = *fp.at(pc.B) % y
		case fast.RemK:
			y := pc.K
			if y <= 0 {
				goto stop
			}
			*fp.at(pc.A) = *fp.at(pc.B) % y
		case fast.AddR:
			*fp.real(pc.A) = *fp.real(pc.B) + *fp.real(pc.C)
		case fast.AddRK:
			*fp.real(pc.A) = *fp.real(pc.B) + pc.K.Real()
		case fast.SubR:
			*fp.real(pc.A) = *fp.real(pc.B) - *fp.real(pc.C)
		case fast.KSubR:
			*fp.real(pc.A) = pc.K.Real() - *fp.real(pc.B)
		case fast.MulR:
			*fp.real(pc.A) = *fp.real(pc.B) * *fp.real(pc.C)
		case fast.MulRK:
			*fp.real(pc.A) = *fp.real(pc.B) * pc.K.Real()
		case fast.DivR:
			y := *fp.real(pc.C)
			if y == 0 {
				goto stop
			}
			*fp.real(pc.A) = *fp.real(pc.B) / y
		case fast.DivRK:
			*fp.real(pc.A) = *fp.real(pc.B) / pc.K.Real()
		case fast.XorK:
			*fp.at(pc.A) = *fp.at(pc.B) ^ pc.K
		case fast.Float:
			*fp.real(pc.A) = float64(*fp.at(pc.B))

		case fast.Eq:
			*fp.at(pc.A) = object.FromBool(*fp.at(pc.B) == *fp.at(pc.C))
		case fast.Less:
			*fp.at(pc.A) = object.FromBool(*fp.at(pc.B) < *fp.at(pc.C))
		case fast.LessEq:
			*fp.at(pc.A) = object.FromBool(*fp.at(pc.B) <= *fp.at(pc.C))
		case fast.EqR:
			*fp.at(pc.A) = object.FromBool(*fp.real(pc.B) == *fp.real(pc.C))
		case fast.LessR:
			*fp.at(pc.A) = object.FromBool(*fp.real(pc.B) < *fp.real(pc.C))
		case fast.LessEqR:
			*fp.at(pc.A) = object.FromBool(*fp.real(pc.B) <= *fp.real(pc.C))

		case fast.EqString:
			m.save(pc, fp)
			equal := object.Text(*fp.at(pc.B)) == object.Text(*fp.at(pc.C))
			pc, fp = m.restore()
			*fp.at(pc.A) = object.FromBool(equal)
		case fast.OrderStrings:
			m.save(pc, fp)
			order := strings.Compare(object.Text(*fp.at(pc.B)), object.Text(*fp.at(pc.C)))
			pc, fp = m.restore()
			*fp.at(pc.A) = object.Word(order)
		case fast.Concat:
			if m.spaces.Pressed {
				goto stop
			}
			m.save(pc, fp)
			s := m.heap.Concat(*fp.at(pc.B), *fp.at(pc.C))
			pc, fp = m.restore()
			*fp.at(pc.A) = s
		case fast.Character:
			data, extent := object.Contents(*fp.at(pc.B))
			i := *fp.at(pc.C) - 1
			if !extent.IsNarrow() || uint64(i) >= uint64(extent.Bytes()) {
				goto stop
			}
			*fp.at(pc.A) = m.heap.Byte(*(*byte)((data + i).Pointer()))

		case fast.Jump:
			goto jump
		case fast.IfEq:
			if *fp.at(pc.B) == *fp.at(pc.C) {
				goto jump
			}
		case fast.IfNe:
			if *fp.at(pc.B) != *fp.at(pc.C) {
				goto jump
			}
		case fast.IfLess:
			if *fp.at(pc.B) < *fp.at(pc.C) {
				goto jump
			}
		case fast.IfLessEq:
			if *fp.at(pc.B) <= *fp.at(pc.C) {
				goto jump
			}
		case fast.IfEqK:
			if *fp.at(pc.B) == pc.K {
				goto jump
			}
		case fast.IfNeK:
			if *fp.at(pc.B) != pc.K {
				goto jump
			}
		case fast.IfLessK:
			if *fp.at(pc.B) < pc.K {
				goto jump
			}
		case fast.IfGreaterK:
			if *fp.at(pc.B) > pc.K {
				goto jump
			}
		case fast.IfEqR:
			if *fp.real(pc.B) == *fp.real(pc.C) {
				goto jump
			}
		case fast.IfNeR:
			if *fp.real(pc.B) != *fp.real(pc.C) {
				goto jump
			}
		case fast.IfLessR:
			if *fp.real(pc.B) < *fp.real(pc.C) {
				goto jump
			}
		case fast.IfNotLessR:
			if !(*fp.real(pc.B) < *fp.real(pc.C)) {
				goto jump
			}
		case fast.IfLessEqR:
			if *fp.real(pc.B) <= *fp.real(pc.C) {
				goto jump
			}
		case fast.IfNotLessEqR:
			if !(*fp.real(pc.B) <= *fp.real(pc.C)) {
				goto jump
			}
		case fast.IfIs:
			if is(*fp.at(pc.B), pc.K) {
				goto jump
			}
		case fast.IfIsnt:
			if !is(*fp.at(pc.B), pc.K) {
				goto jump
			}
		case fast.ForEnter:
			l := fp.loop(pc.B)
			if l.step == 0 {
				goto stop
			}
			if l.step > 0 && l.i > l.limit || l.step < 0 && l.i < l.limit {
				goto jump
			}
		case fast.ForNext:
			// The distance to the limit fits in a word if it is unsigned.
			l := fp.loop(pc.B)
			if l.step > 0 && uint64(l.limit-l.i) >= uint64(l.step) || l.step < 0 && uint64(l.i-l.limit) >= uint64(-l.step) {
				l.i += l.step
				goto jump
			}
		case fast.ForNextByOne:
			if l := fp.loop(pc.B); l.i < l.limit {
				l.i++
				goto jump
			}

		case fast.Call:
			closure, callee := *fp.at(pc.D), fp+frame(pc.B)
			if closure == object.Nil || int64(callee) > m.limit.Load() {
				goto stop
			}
			*callee.at(fast.ClosureSlot), *callee.at(pc.C) = closure, pc.Address()
			pc, fp = m.entryOf(closure), callee
			continue
		case fast.CallSelf:
			callee := fp + frame(pc.B)
			if int64(callee) > m.limit.Load() {
				goto stop
			}
			*callee.at(fast.ClosureSlot), *callee.at(pc.C) = *fp.at(fast.ClosureSlot), pc.Address()
			pc, fp = pc.Target(), callee
			continue
		case fast.Return:
			result := *fp.at(pc.B)
			pc = fast.At(*fp.at(pc.C) &^ scanned)
			fp -= frame(pc.B)
			*fp.at(pc.A) = result
		case fast.ReturnVoid:
			pc = fast.At(*fp.at(pc.C) &^ scanned)
			fp -= frame(pc.B)
		case fast.Native:
			if m.spaces.Pressed {
				goto stop
			}
			m.args[0], m.args[1], m.args[2] = *fp.at(pc.B), *fp.at(pc.C), *fp.at(pc.D)
			m.save(pc, fp)
			result := m.natives[pc.K](m.args[:pc.N&3])
			pc, fp = m.restore()
			*fp.at(pc.A) = result

		case fast.Length:
			_, extent := object.Contents(*fp.at(pc.B))
			*fp.at(pc.A) = object.Word(extent.Chars())
		case fast.Lwb:
			*fp.at(pc.A) = *object.LowerBound(*fp.at(pc.B))
		case fast.Upb:
			*fp.at(pc.A) = object.UpperBound(*fp.at(pc.B))
		case fast.Decode:
			data, extent := object.Contents(*fp.at(pc.B))
			if extent == 0 || !extent.IsNarrow() {
				goto stop
			}
			*fp.at(pc.A) = object.Word(*(*byte)(data.Pointer()))
		case fast.Code:
			x := *fp.at(pc.B)
			if uint64(x) >= 0x80 {
				goto stop
			}
			*fp.at(pc.A) = m.heap.Byte(byte(x))
		case fast.Sqrt:
			x := *fp.real(pc.B)
			if x < 0 {
				goto stop
			}
			*fp.real(pc.A) = math.Sqrt(x)
		case fast.Truncate:
			x := *fp.real(pc.B)
			if !(math.Abs(x) < 1<<63) {
				goto stop
			}
			*fp.at(pc.A) = object.Word(x)
		case fast.Abs:
			x := *fp.at(pc.B)
			if x == math.MinInt64 {
				goto stop
			}
			*fp.at(pc.A) = max(x, -x)
		case fast.AbsR:
			*fp.at(pc.A) = *fp.at(pc.B) & math.MaxInt64
		case fast.Min:
			*fp.at(pc.A) = min(*fp.at(pc.B), *fp.at(pc.C))
		case fast.Max:
			*fp.at(pc.A) = max(*fp.at(pc.B), *fp.at(pc.C))
		case fast.And:
			*fp.at(pc.A) = *fp.at(pc.B) & *fp.at(pc.C)
		case fast.Or:
			*fp.at(pc.A) = *fp.at(pc.B) | *fp.at(pc.C)
		case fast.Xor:
			*fp.at(pc.A) = *fp.at(pc.B) ^ *fp.at(pc.C)
		case fast.ShiftLeft:
			n := uint64(*fp.at(pc.C))
			if n > 63 {
				goto stop
			}
			*fp.at(pc.A) = *fp.at(pc.B) << n
		case fast.ShiftRight:
			n := uint64(*fp.at(pc.C))
			if n > 63 {
				goto stop
			}
			*fp.at(pc.A) = object.Word(uint64(*fp.at(pc.B)) >> n)

		case fast.Halt:
			goto stop
		default:
			goto stop
		}
		pc = pc.Next()
		continue
	jump:
		pc = pc.Target()
		if int64(fp) > m.limit.Load() {
			m.save(pc, fp)
			return true
		}
	}
stop:
	m.save(pc, fp)
	return false
}
