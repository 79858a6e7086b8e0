package vm

import (
	"math"

	"github.com/pvm/pvm/internal/data/list"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/memory/arena"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
)

//go:generate go run ./internal/weave

// interpret runs the usual case of each instruction. It returns false at the
// first that needs more, for assist to carry out, and true after a jump that
// finds the limit lowered.
//
// It runs unfused code. Fused code runs in interpretFused, which weave makes
// from this function by adding a case for each common sequence of instructions.
// So a case may use only pc, fp and m, and may leave only by its end, by goto
// jump or a label after the loop, or by continue once it has set pc.
func (m *Machine) interpret() (needsAttention bool) {
	pc, fp := fast.At(m.pc), frame(m.fp)
dispatch:
	for {
		switch pc.Op {
		case fast.Move:
			*fp.at(pc.A) = *fp.at(pc.B)
		case fast.Const:
			*fp.at(pc.A) = pc.K

		case fast.Load:
			if isUnread(*fp.at(pc.B)) {
				goto unread
			}
			*fp.at(pc.A) = *word(*fp.at(pc.B), pc.C)
		case fast.LoadPtr:
			x := *word(*fp.at(pc.B), pc.C)
			if x.IsKey() || isUnread(*fp.at(pc.B)) {
				goto unread
			}
			*fp.at(pc.A) = x
		case fast.Store:
			cell := *fp.at(pc.B)
			if isClean(cell) {
				goto stop
			}
			*content(cell) = *fp.at(pc.A)
		case fast.StorePtr:
			cell, x := *fp.at(pc.B), *fp.at(pc.A)
			if isClean(cell) || m.isYoung(x) && !m.isYoung(cell) && !m.isYoung(*content(cell)) {
				goto stop
			}
			*content(cell) = x
		case fast.LoadVar:
			cell := *word(*fp.at(fast.ClosureSlot), pc.C)
			if cell.IsKey() || isUnread(cell) {
				goto stop
			}
			*fp.at(pc.A) = *content(cell)
		case fast.LoadVarPtr:
			cell := *word(*fp.at(fast.ClosureSlot), pc.C)
			if cell.IsKey() || isUnread(cell) || content(cell).IsKey() {
				goto stop
			}
			*fp.at(pc.A) = *content(cell)
		case fast.StoreVar:
			cell := *word(*fp.at(fast.ClosureSlot), pc.C)
			if cell.IsKey() || isClean(cell) {
				goto stop
			}
			*content(cell) = *fp.at(pc.A)

		case fast.GetField:
			p := *fp.at(pc.B)
			if p == object.Nil || shapeOf(p) != pc.K {
				goto unread
			}
			*fp.at(pc.A) = *word(p, pc.C)
		case fast.GetFieldPtr:
			p := *fp.at(pc.B)
			if p == object.Nil || shapeOf(p) != pc.K {
				goto unread
			}
			x := *word(p, pc.C)
			if x.IsKey() {
				goto stop
			}
			*fp.at(pc.A) = x
		case fast.SetField:
			p := *fp.at(pc.B)
			if p == object.Nil || shapeOf(p) != pc.K || isClean(p) {
				goto stop
			}
			*word(p, pc.C) = *fp.at(pc.A)
		case fast.SetFieldPtr:
			p, x := *fp.at(pc.B), *fp.at(pc.A)
			if p == object.Nil || shapeOf(p) != pc.K || isClean(p) {
				goto stop
			}
			slot := word(p, pc.C)
			if m.isYoung(x) && !m.isYoung(p) {
				if !m.spaces.CanRemember() {
					goto stop
				}
				m.spaces.RememberQuickly(slot)
			}
			*slot = x
		case fast.Select:
			if p := *fp.at(pc.B); p != object.Nil {
				next := pc.Next()
				if seen := m.selection(next, shapeOf(p)); seen.at == next.Address() && seen.shape == object.ShapeID(shapeOf(p)) {
					next.K, next.C = shapeOf(p), seen.offset
				}
			}
		case fast.Is:
			p := *fp.at(pc.B)
			// Only another version of the class, or a stub, needs a closer look.
			if p != object.Nil && shapeOf(p) != pc.K {
				if isUnread(p) {
					goto unread
				}
				if family := m.spaces.Shapes.Families[shapeOf(p)]; family == object.Family(pc.C) || family == object.AnyFamily {
					goto stop
				}
			}
			*fp.at(pc.A) = object.FromBool(p != object.Nil && shapeOf(p) == pc.K)

		case fast.Index:
			v := *fp.at(pc.B)
			lwb := lowerBound(v)
			i := *fp.at(pc.C) - lwb
			pc.K = lwb
			if !holds(v, i) || isUnread(v) {
				goto paged
			}
			*fp.at(pc.A) = *elementAt(v, i)
		case fast.IndexPtr:
			v := *fp.at(pc.B)
			lwb := lowerBound(v)
			i := *fp.at(pc.C) - lwb
			pc.K = lwb
			if !holds(v, i) || isUnread(v) || elementAt(v, i).IsKey() {
				goto paged
			}
			*fp.at(pc.A) = *elementAt(v, i)
		case fast.SetIndex:
			v := *fp.at(pc.B)
			lwb := lowerBound(v)
			i := *fp.at(pc.C) - lwb
			pc.K = lwb
			if !holds(v, i) || isClean(v) {
				goto paged
			}
			*elementAt(v, i) = *fp.at(pc.A)
		case fast.SetIndexPtr:
			v, x := *fp.at(pc.B), *fp.at(pc.A)
			lwb := lowerBound(v)
			i := *fp.at(pc.C) - lwb
			pc.K = lwb
			if !holds(v, i) || isClean(v) {
				goto paged
			}
			slot := elementAt(v, i)
			if m.isYoung(x) && !m.isYoung(v) {
				if !m.spaces.CanRemember() {
					goto stop
				}
				m.spaces.RememberQuickly(slot)
			}
			*slot = x

		case fast.New:
			obj := m.spaces.Top
			size := object.Header(pc.K).Size()
			top := obj + object.Word(1+size)*object.WordSize
			if top > m.spaces.Limit {
				goto stop
			}
			m.spaces.Top, *obj.At() = top, pc.K
			for i := range size {
				*elementAt(obj, object.Word(i)) = *fp.at(pc.Operand(i))
			}
			*fp.at(pc.A) = obj
		case fast.New1:
			obj := m.spaces.Top
			if obj+2*object.WordSize > m.spaces.Limit {
				goto stop
			}
			m.spaces.Top, *obj.At() = obj+2*object.WordSize, pc.K
			*elementAt(obj, 0) = *fp.at(pc.B)
			*fp.at(pc.A) = obj
		case fast.New2:
			obj := m.spaces.Top
			if obj+3*object.WordSize > m.spaces.Limit {
				goto stop
			}
			m.spaces.Top, *obj.At() = obj+3*object.WordSize, pc.K
			*elementAt(obj, 0), *elementAt(obj, 1) = *fp.at(pc.B), *fp.at(pc.C)
			*fp.at(pc.A) = obj
		case fast.New3:
			obj := m.spaces.Top
			if obj+4*object.WordSize > m.spaces.Limit {
				goto stop
			}
			m.spaces.Top, *obj.At() = obj+4*object.WordSize, pc.K
			*elementAt(obj, 0), *elementAt(obj, 1), *elementAt(obj, 2) = *fp.at(pc.B), *fp.at(pc.C), *fp.at(pc.D)
			*fp.at(pc.A) = obj

		case fast.NewVector:
			lwb, upb, x := *fp.at(pc.B), *fp.at(pc.B + object.WordSize), *fp.at(pc.B + 2*object.WordSize)
			n, v := upb-lwb+1, m.spaces.Top
			if upb < lwb || uint64(n-1) >= arena.LargeObject || v+(n+2)*object.WordSize > m.spaces.Limit {
				goto stop
			}
			m.spaces.Top, *v.Header() = v+(n+2)*object.WordSize, object.NewHeader(object.ShapeID(pc.K), int(n+1))
			for i := range n {
				*elementAt(v, i) = x
			}
			*elementAt(v, n), *fp.at(pc.A) = lwb, v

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
			x, y := *fp.at(pc.B), *fp.at(pc.C)
			if !isSafeProduct(x, y) {
				goto stop
			}
			*fp.at(pc.A) = x * y
		case fast.MulK:
			x, y := *fp.at(pc.B), pc.K
			if !isSafeProduct(x, y) {
				goto stop
			}
			*fp.at(pc.A) = x * y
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
		case fast.DivPow2:
			x, k := *fp.at(pc.B), pc.K&63
			*fp.at(pc.A) = (x + x>>63&(1<<k-1)) >> k
		case fast.RemPow2:
			x := *fp.at(pc.B)
			bias := x >> 63 & pc.K
			*fp.at(pc.A) = (x+bias)&pc.K - bias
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
		case fast.AndK:
			*fp.at(pc.A) = *fp.at(pc.B) & pc.K
		case fast.ShiftLeftK:
			*fp.at(pc.A) = *fp.at(pc.B) << (pc.K & 63)
		case fast.ShiftRightK:
			*fp.at(pc.A) = object.Word(uint64(*fp.at(pc.B)) >> (pc.K & 63))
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
			// Strings of under two bytes are equal only if they are one object.
			x, y := *fp.at(pc.B), *fp.at(pc.C)
			equal := x == y
			if !equal && !m.heap.IsTiny(x) {
				m.save(pc, fp)
				equal = equalStrings(x, y)
				pc, fp = m.restore()
			}
			*fp.at(pc.A) = object.FromBool(equal)
		case fast.OrderStrings:
			// Those objects lie in the order of their strings.
			x, y := *fp.at(pc.B), *fp.at(pc.C)
			order := x - y
			if !m.heap.IsTiny(x) || !m.heap.IsTiny(y) {
				m.saveForGo(pc, fp)
				order = orderStrings(x, y)
				pc, fp = m.restore()
			}
			*fp.at(pc.A) = order
		case fast.Concat:
			if m.spaces.Pressed {
				goto stop
			}
			m.saveForGo(pc, fp)
			s := m.heap.Concat(*fp.at(pc.B), *fp.at(pc.C))
			pc, fp = m.restore()
			*fp.at(pc.A) = s
		case fast.Substring:
			if m.spaces.Pressed {
				goto stop
			}
			m.saveForGo(pc, fp)
			s := m.heap.Substring(*fp.at(pc.B), *fp.at(pc.C), *fp.at(pc.D))
			pc, fp = m.restore()
			*fp.at(pc.A) = s
		case fast.Character:
			s, i := *fp.at(pc.B), *fp.at(pc.C)-1
			data, extent := object.FlatContents(s)
			if shapeOf(s) != object.Word(object.FlatShape) {
				data, extent = object.ViewData(s), object.ViewExtent(s)
			}
			if !extent.IsNarrow() || uint64(i) >= uint64(extent.Bytes()) {
				goto stop
			}
			*fp.at(pc.A) = m.heap.Byte(byteAt(data + i))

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
			if p := *fp.at(pc.B); p != object.Nil {
				if shapeOf(p) == pc.K {
					goto jump
				}
				if isUnread(p) {
					goto unread
				}
				if family := m.spaces.Shapes.Families[shapeOf(p)]; family == object.Family(pc.C) || family == object.AnyFamily {
					goto stop
				}
			}
		case fast.IfIsnt:
			p := *fp.at(pc.B)
			if p == object.Nil {
				goto jump
			}
			if shapeOf(p) != pc.K {
				if isUnread(p) {
					goto unread
				}
				if family := m.spaces.Shapes.Families[shapeOf(p)]; family == object.Family(pc.C) || family == object.AnyFamily {
					goto stop
				}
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
			// Guessing the last callee again spares the wait for three loads.
			if shape := shapeOf(closure); shape != pc.K {
				pc.K, pc.J = shape, int32(*m.entry(shape)-pc.Address())
			}
			pc, fp = pc.Target(), callee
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
			pc = fast.At(*fp.at(pc.C) &^ linkMarks)
			fp -= frame(pc.B)
			*fp.at(pc.A) = result
		case fast.ReturnVoid:
			pc = fast.At(*fp.at(pc.C) &^ linkMarks)
			fp -= frame(pc.B)
		case fast.Native:
			if m.spaces.Pressed {
				goto stop
			}
			m.args[0], m.args[1], m.args[2] = *fp.at(pc.B), *fp.at(pc.C), *fp.at(pc.D)
			m.saveForGo(pc, fp)
			result := m.natives[pc.K](m.args[:pc.N])
			pc, fp = m.restore()
			*fp.at(pc.A) = result

		case fast.LookupInt:
			t := *fp.at(pc.C)
			if t == object.Nil || shapeOf(t) != m.tableShape || !hasWindow(*word(t, table.IntIndex)) {
				goto native
			}
			// A table's window has nil for a key that is not there.
			index := *word(t, table.IntIndex)
			values, i := *word(index, table.WindowValues), *fp.at(pc.B)-*word(index, table.WindowBase)
			if !holds(values, i) || elementAt(values, i).IsKey() {
				goto native
			}
			*fp.at(pc.A) = *elementAt(values, i)
		case fast.LookupString:
			key, t := *fp.at(pc.B), *fp.at(pc.C)
			if t == object.Nil || shapeOf(t) != m.tableShape || *word(t, table.StringIndex) == object.Nil {
				goto native
			}
			index, i := *word(t, table.StringIndex), object.Word(*m.tables.Hints.For(key))
			keys, values := *word(index, table.ListedKeys), *word(index, table.ListedValues)
			if !holds(keys, i) || *elementAt(keys, i) != key || elementAt(values, i).IsKey() {
				goto native
			}
			*fp.at(pc.A) = *elementAt(values, i)
		case fast.EnterInt:
			t, x := *fp.at(pc.C), *fp.at(pc.D)
			if t == object.Nil || x == object.Nil || shapeOf(t) != m.tableShape || !hasWindow(*word(t, table.IntIndex)) {
				goto native
			}
			index := *word(t, table.IntIndex)
			values, i := *word(index, table.WindowValues), *fp.at(pc.B)-*word(index, table.WindowBase)
			if !holds(values, i) || !m.spaces.CanRemember() {
				goto native
			}
			slot := elementAt(values, i)
			if m.isYoung(x) && !m.isYoung(values) {
				m.spaces.RememberQuickly(slot)
			}
			*word(t, table.IntCount) += object.FromBool(*slot == object.Nil)
			*elementAt(*word(index, table.WindowMarks), i>>6) |= 1 << (i & 63)
			*slot = x
		case fast.Length:
			s := *fp.at(pc.B)
			_, extent := object.FlatContents(s)
			if shapeOf(s) != object.Word(object.FlatShape) {
				extent = object.ViewExtent(s)
			}
			*fp.at(pc.A) = object.Word(extent.Chars())
		case fast.Lwb:
			v := *fp.at(pc.B)
			if !isPaged(v) {
				*fp.at(pc.A) = lowerBound(v)
			} else if book := *content(v); book > 0 {
				*fp.at(pc.A) = *elementAt(book, object.BookLowerBound)
			} else {
				goto stop
			}
		case fast.Upb:
			v := *fp.at(pc.B)
			if !isPaged(v) {
				*fp.at(pc.A) = lowerBound(v) + sizeOf(v) - 2
			} else if book := *content(v); book > 0 {
				*fp.at(pc.A) = *elementAt(book, object.BookLowerBound) + *elementAt(book, object.BookLen) - 1
			} else {
				goto stop
			}
		case fast.Decode:
			s := *fp.at(pc.B)
			data, extent := object.FlatContents(s)
			if !m.heap.IsTiny(s) || extent == 0 {
				goto stop
			}
			*fp.at(pc.A) = object.Word(byteAt(data))
		case fast.Code:
			x := *fp.at(pc.B)
			if uint64(x) >= 0x80 {
				goto stop
			}
			*fp.at(pc.A) = m.heap.Byte(byte(x))
		case fast.Letter:
			s := *fp.at(pc.B)
			if !m.heap.IsTiny(s) {
				goto stop
			}
			*fp.at(pc.A) = object.FromBool(byteAt(s+2*object.WordSize)|0x20-'a' < 26)
		case fast.Digit:
			s := *fp.at(pc.B)
			if !m.heap.IsTiny(s) {
				goto stop
			}
			*fp.at(pc.A) = object.FromBool(byteAt(s+2*object.WordSize)-'0' < 10)
		case fast.Sqrt:
			x := *fp.real(pc.B)
			if x < 0 {
				goto stop
			}
			*fp.real(pc.A) = math.Sqrt(x)
		case fast.Truncate:
			x := *fp.real(pc.B)
			if !(-1<<63 <= x && x < 1<<63) {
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

		case fast.ListGet:
			l := *fp.at(pc.B)
			first, i, page := *word(l, list.First), *fp.at(pc.C)-1, *word(l, list.Near)
			at := first + i + list.Bias - *word(l, list.NearStart)
			if uint64(i) >= uint64(*word(l, list.End)-first) || page <= 0 || !holds(page, at) || isUnread(page) || pc.HasPointers() && *elementAt(page, at) <= 0 {
				goto listed
			}
			*fp.at(pc.A) = *elementAt(page, at)
		case fast.ListVisit:
			l := *fp.at(pc.B)
			first, i, page := *word(l, list.First), *fp.at(pc.C)-1, *word(l, list.Near)
			at := first + i + list.Bias - *word(l, list.NearStart)
			if uint64(i) >= uint64(*word(l, list.End)-first) || page <= 0 || !holds(page, at) || isUnread(page) || pc.HasPointers() && *elementAt(page, at) <= 0 {
				goto listed
			}
			*fp.at(pc.A), pc = *elementAt(page, at), pc.Next().Next()
		case fast.ListSet:
			l := *fp.at(pc.B)
			first, i, page := *word(l, list.First), *fp.at(pc.C)-1, *word(l, list.Near)
			at := first + i + list.Bias - *word(l, list.NearStart)
			if uint64(i) >= uint64(*word(l, list.End)-first) || page <= 0 || !holds(page, at) || isClean(page) || isWatched(l) || pc.HasPointers() && m.isYoung(*fp.at(pc.D)) {
				goto listed
			}
			*elementAt(page, at) = *fp.at(pc.D)
		case fast.Append:
			goto listed
		case fast.Pop:
			goto listed
		case fast.ListHas:
			l := *fp.at(pc.B)
			if *word(l, list.Open) == 0 {
				goto native
			}
			*fp.at(pc.A) = object.FromBool(uint64(*fp.at(pc.C)-1) < uint64(*word(l, list.End)-*word(l, list.First)))
		case fast.Size:
			l := *fp.at(pc.B)
			if *word(l, list.Open) == 0 {
				goto native
			}
			*fp.at(pc.A) = *word(l, list.End) - *word(l, list.First)
		case fast.SizeUpTo:
			l := *fp.at(pc.B)
			if *word(l, list.Open) == 0 {
				goto native
			}
			*fp.at(pc.A) = min(*word(l, list.End)-*word(l, list.First), *fp.at(pc.C))
		case fast.GetInt:
			index := *word(*fp.at(pc.B), table.IntIndex)
			if !hasWindow(index) {
				goto hashed
			}
			values, i := *word(index, table.WindowValues), *fp.at(pc.C)-*word(index, table.WindowBase)
			if !holds(values, i) || *elementAt(*word(index, table.WindowMarks), i>>6)>>(i&63)&1 == 0 || pc.HasPointers() && elementAt(values, i).IsKey() {
				goto native
			}
			*fp.at(pc.A) = *elementAt(values, i)
		case fast.HasInt:
			index := *word(*fp.at(pc.B), table.IntIndex)
			if !hasWindow(index) {
				goto hashed
			}
			i := *fp.at(pc.C) - *word(index, table.WindowBase)
			if !holds(*word(index, table.WindowValues), i) {
				goto native
			}
			*fp.at(pc.A) = *elementAt(*word(index, table.WindowMarks), i>>6) >> (i & 63) & 1
		case fast.SetInt:
			index := *word(*fp.at(pc.B), table.IntIndex)
			if !hasWindow(index) {
				goto native
			}
			values, i := *word(index, table.WindowValues), *fp.at(pc.C)-*word(index, table.WindowBase)
			if !holds(values, i) {
				goto native
			}
			slot, x, marks := elementAt(values, i), *fp.at(pc.D), elementAt(*word(index, table.WindowMarks), i>>6)
			if pc.HasPointers() && m.isYoung(x) && !m.isYoung(values) {
				if !m.spaces.CanRemember() {
					goto stop
				}
				m.spaces.RememberQuickly(slot)
			}
			*word(*fp.at(pc.B), table.IntCount) += ^*marks >> (i & 63) & 1
			*slot, *marks = x, *marks|1<<(i&63)
		case fast.GetString:
			index, key := *word(*fp.at(pc.B), table.StringIndex), *fp.at(pc.C)
			if index == object.Nil {
				goto native
			}
			keys, values, i := *word(index, table.ListedKeys), *word(index, table.ListedValues), object.Word(*m.tables.Hints.For(key))
			if !holds(keys, i) || *elementAt(keys, i) != key || pc.HasPointers() && elementAt(values, i).IsKey() {
				goto native
			}
			*fp.at(pc.A) = *elementAt(values, i)
		case fast.SetString:
			index, key := *word(*fp.at(pc.B), table.StringIndex), *fp.at(pc.C)
			if index == object.Nil || pc.HasPointers() && m.isYoung(*fp.at(pc.D)) {
				goto native
			}
			keys, i := *word(index, table.ListedKeys), object.Word(*m.tables.Hints.For(key))
			if !holds(keys, i) || *elementAt(keys, i) != key {
				goto native
			}
			*elementAt(*word(index, table.ListedValues), i) = *fp.at(pc.D)

		case fast.Hot:
			if pc.A--; pc.A < 0 {
				goto stop
			}

		default:
			goto stop
		}
		pc = pc.Next()
		continue
	jump:
		pc = pc.Target()
		if int64(fp) > m.limit.Load() {
			goto attend
		}
	}
attend:
	m.save(pc, fp)
	return true
listed:
	// The instructions that reach an element of a list share the way to its page, when
	// that is not the near one.
	{
		l, op := *fp.at(pc.B), pc.Shortcut()
		first, at := *word(l, list.First), *word(l, list.End)
		if op == fast.Append {
			if *word(l, list.Room) <= 0 || isClean(l) {
				goto native
			}
		} else {
			i := *fp.at(pc.C) - 1
			if op == fast.Pop {
				i = at - first - 1
			}
			if uint64(i) >= uint64((at-first)&*word(l, list.Open)) {
				if op != fast.ListVisit || *word(l, list.Open) == 0 {
					goto native
				}
				// Were a loop's end left to Go, native code would allow for a call in each turn.
				*fp.at(pc.A), pc = 0, pc.Next()
				goto dispatch
			}
			at = first + i
		}
		page, position := *word(l, list.Ring), at
		if page > 0 {
			at &= sizeOf(page) - 2
		} else {
			pc.Note(fast.ByPage)
			number, sections := uint64(at+list.Bias)/object.PageLen, *word(l, list.Sections)
			if page != object.Nil || sections <= 0 || isUnread(sections) {
				goto native
			}
			i := object.Word(number/object.SectionLen) & (sizeOf(sections) - 2)
			if !holds(sections, i) {
				goto native
			}
			section := *elementAt(sections, i)
			if section <= 0 || isUnread(section) || sizeOf(section) != object.SectionLen+1 {
				goto native
			}
			page, at = *elementAt(section, object.Word(number%object.SectionLen)), at+list.Bias-object.Word(number*object.PageLen)
		}
		if page <= 0 || isUnread(page) || !holds(page, at) {
			goto native
		}
		if near := word(l, list.Near); op != fast.Append && m.spaces.CanRemember() {
			if m.isYoung(page) && !m.isYoung(l) && !m.isYoung(*near) {
				m.spaces.RememberQuickly(near)
			}
			*near, *word(l, list.NearStart) = page, position-at+list.Bias
		}
		switch slot := elementAt(page, at); {
		case op == fast.ListSet || op == fast.Append:
			x := *fp.at(pc.C)
			if op == fast.ListSet {
				x = *fp.at(pc.D)
			}
			if isClean(page) || isWatched(l) {
				goto native
			} else if pc.HasPointers() && m.isYoung(x) && !m.isYoung(page) {
				if !m.spaces.CanRemember() {
					goto stop
				}
				m.spaces.RememberQuickly(slot)
			}
			if *slot = x; op == fast.Append {
				*word(l, list.End)++
				*word(l, list.Room)--
			}
		case pc.HasPointers() && *slot <= 0:
			goto native
		case op == fast.Pop:
			// The page goes with the element in its first slot.
			if at == 0 && *word(l, list.Ring) == object.Nil || isClean(l) || isClean(page) {
				goto native
			}
			*fp.at(pc.A), *slot = *slot, 0
			*word(l, list.End)--
			*word(l, list.Room)++
		default:
			if *fp.at(pc.A) = *slot; op == fast.ListVisit {
				pc = pc.Next().Next()
			}
		}
		pc = pc.Next()
		goto dispatch
	}
hashed:
	// An index of ints that has no window is probed as index.find does.
	if index, key := *word(*fp.at(pc.B), table.IntIndex), *fp.at(pc.C); index != object.Nil {
		pc.Note(fast.ByHash)
		places, hash := *word(index, table.Places), table.HashInt(key)
		mask := sizeOf(places) - 2
		for place := object.Word(hash>>32) * (mask + 1) >> 32; ; place = (place + 1) & mask {
			content := *elementAt(places, place)
			i := content&math.MaxUint32 - 1
			if i >= 0 && (uint64(content)^hash)>>32 != 0 || i >= 0 && *elementAt(*word(index, table.ListedKeys), i) != key {
				continue
			}
			switch values := *word(index, table.ListedValues); {
			case pc.Shortcut() == fast.HasInt:
				*fp.at(pc.A) = object.FromBool(i >= 0)
			case i >= 0 && !(pc.HasPointers() && elementAt(values, i).IsKey()):
				*fp.at(pc.A) = *elementAt(values, i)
			case i < 0 && pc.N == 3:
				*fp.at(pc.A) = *fp.at(pc.D)
			default:
				goto native
			}
			pc = pc.Next()
			goto dispatch
		}
	}
native:
	// A shortcut that does not apply is a call of its native.
	if m.spaces.Pressed {
		goto stop
	}
	m.args[0], m.args[1], m.args[2] = *fp.at(pc.B), *fp.at(pc.C), *fp.at(pc.D)
	m.saveForGo(pc, fp)
	m.args[0] = m.natives[pc.K](m.args[:pc.N])
	pc, fp = m.restore()
	*fp.at(pc.A) = m.args[0]
	pc = pc.Next()
	goto dispatch
paged:
	// The four instructions that index share this way to a resident page, so that
	// their own cases stay as short as if all vectors were flat.
	if v := *fp.at(pc.B); isPaged(v) {
		pc.Note(fast.ByPage)
		book := *content(v)
		if book <= 0 {
			goto stop
		}
		i := uint64(*fp.at(pc.C) - *elementAt(book, object.BookLowerBound))
		number, sections := i/object.PageLen, *elementAt(book, object.BookSections)
		if sections <= 0 || !holds(sections, object.Word(number/object.SectionLen)) {
			goto stop
		}
		section := *elementAt(sections, object.Word(number/object.SectionLen))
		if section <= 0 || !holds(section, object.Word(number%object.SectionLen)) {
			goto stop
		}
		page, at := *elementAt(section, object.Word(number%object.SectionLen)), object.Word(i-number*object.PageLen)
		if page <= 0 || !holds(page, at) || isUnread(page) {
			goto stop
		}
		switch op, slot := pc.Plain(), elementAt(page, at); {
		case op == fast.Index || op == fast.IndexPtr && !slot.IsKey():
			*fp.at(pc.A) = *slot
		case op == fast.IndexPtr || isClean(page):
			goto stop
		case op == fast.SetIndexPtr && m.isYoung(*fp.at(pc.A)):
			if !m.spaces.CanRemember() {
				goto stop
			}
			m.spaces.RememberQuickly(slot) // a page is always old
			fallthrough
		default:
			*slot = *fp.at(pc.A)
		}
		pc = pc.Next()
		goto dispatch
	}
unread:
	// A transaction's first read of an object is noted, and the instruction tried again.
	if p := *fp.at(pc.B); p != object.Nil && *p.Header()&(object.Unread|object.Hollow) == object.Unread {
		if r, n := &m.spaces.Reads, len(m.spaces.Reads.Resident); n < cap(r.Resident) {
			*p.Header() &^= object.Unread
			r.Resident = r.Resident[:n+1]
			r.Resident[n] = p
			goto dispatch
		}
	}
stop:
	m.save(pc, fp)
	return false
}
