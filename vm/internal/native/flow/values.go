package flow

import "github.com/pvm/pvm/vm/internal/native/ir"

// An expression identifies what a value computes.
type expression struct {
	op            ir.Op
	cond          ir.Cond
	size          uint8
	isReal        bool
	checked       int32 // 1 if it is; a bool would leave padding, which slows hashing
	args          [4]int32
	call, version version
	k             int64
}

// knowledge says that an expression has a value, or holds, in all that a block dominates.
type knowledge struct {
	value *ir.Value
	from  *ir.Block
}

// Const returns an int constant.
func (b *Builder) Const(k int64) *ir.Value { return b.constant(k, false) }

// RealConst returns the real constant that has the bits.
func (b *Builder) RealConst(bits int64) *ir.Value { return b.constant(bits, true) }

func (b *Builder) constant(k int64, isReal bool) *ir.Value {
	constants := b.constants[0]
	if isReal {
		constants = b.constants[1]
	}
	v := constants[k]
	if v == nil {
		v = b.newValue(ir.Value{Op: ir.Const, K: k, Real: isReal, Place: ir.Place{Kind: ir.Constant, N: k}})
		constants[k] = v
	}
	return v
}

func (b *Builder) expressionOf(v *ir.Value, c Class, args ...*ir.Value) expression {
	e := expression{op: v.Op, cond: v.Cond, size: v.Size, isReal: v.Real, k: v.K, call: b.versions[Fixed], version: b.versions[c]}
	for i, arg := range args {
		e.args[i] = arg.ID + 1
	}
	return e
}

// recall returns what is known of an expression here.
func (b *Builder) recall(e expression) (k knowledge, ok bool) {
	if k, ok = b.known[e]; !ok {
		return k, false
	}
	block := b.block
	for block.ID > k.from.ID {
		block = block.Dominator
	}
	return k, block == k.from
}

// level returns the fewest loops that a value can be in, if it reads a class and must be in
// at least floor of them.
func (b *Builder) level(c Class, floor int, args []*ir.Value) int {
	level := max(floor, b.levelOf(b.origins[b.versions[Fixed]]), b.levelOf(b.origins[b.versions[c]]))
	for _, arg := range args {
		level = max(level, b.levelOf(arg.Block))
	}
	if n := len(b.loops); b.block.Cold || n > 0 && b.loops[n-1].entry == nil {
		return n
	}
	return min(level, len(b.loops))
}

func (b *Builder) blockAt(level int) *ir.Block {
	if level < len(b.loops) {
		return b.loops[level].preheader
	}
	return b.block
}

// compute returns a value that has no effect, and makes it only if it is not at hand.
func (b *Builder) compute(v ir.Value, c Class, floor int, args ...*ir.Value) *ir.Value {
	e := b.expressionOf(&v, c, args...)
	if k, ok := b.recall(e); ok {
		return k.value
	}
	made := b.put(b.blockAt(b.level(c, floor, args)), v, args...)
	b.known[e] = knowledge{made, made.Block}
	return made
}

// speculate adds a value that has an exit, and returns how many loops it is in. That may be
// where the program would not have reached it, since the exit only leaves it to the interpreter.
func (b *Builder) speculate(v ir.Value, e expression, floor int, why ir.Reason, args ...*ir.Value) (*ir.Value, int) {
	level := len(b.loops)
	if !b.pinned {
		level = b.level(Fixed, floor, args)
	}
	if level == len(b.loops) {
		v.Exit = b.exit(why)
	} else {
		v.Exit = b.exits.One()
		*v.Exit = *b.loops[level].entry
		v.Exit.Origin = b.at
	}
	made := b.put(b.blockAt(level), v, args...)
	b.known[e] = knowledge{made, made.Block}
	return made, level
}

// An Address is Base + Offset, plus Index times the size of what is there if it has one.
type Address struct {
	Class       Class
	Base, Index *ir.Value
	Offset      int64
}

// parts returns the offset and the arguments of a load or a store. It puts those in the array,
// after a place for what is stored.
func (a Address) parts(size uint8, room *[3]*ir.Value) (offset int64, args []*ir.Value) {
	room[1], room[2] = a.Base, a.Index
	if i := a.Index; i == nil {
		return a.Offset, room[1:2]
	} else if i.Op == ir.Const && 0 <= i.K && i.K < 1<<20 {
		return a.Offset + i.K*int64(size), room[1:2]
	}
	return a.Offset, room[1:]
}

func (b *Builder) load(a Address, size uint8, isReal bool) *ir.Value {
	offset, args := a.parts(size, new([3]*ir.Value))
	return b.compute(ir.Value{Op: ir.Load, Size: size, Real: isReal, K: offset}, a.Class, b.floor, args...)
}

// Load returns the word at an address. It stays after the instruction's tests so far.
func (b *Builder) Load(a Address, isReal bool) *ir.Value { return b.load(a, 8, isReal) }

// LoadPart is Load for an unsigned number of 1 or 4 bytes.
func (b *Builder) LoadPart(a Address, size uint8) *ir.Value { return b.load(a, size, false) }

// Store puts a word at an address.
func (b *Builder) Store(a Address, x *ir.Value) {
	b.Renew(a.Class)
	b.Initialise(a, x)
}

// Initialise is Store for a word of a new object, which nothing can have loaded.
func (b *Builder) Initialise(a Address, x *ir.Value) {
	all := [3]*ir.Value{x}
	offset, args := a.parts(8, &all)
	b.put(b.block, ir.Value{Op: ir.Store, Size: 8, K: offset}, all[:1+len(args)]...)
	b.known[b.expressionOf(&ir.Value{Op: ir.Load, Size: 8, Real: x.Real, K: offset}, a.Class, args...)] = knowledge{x, b.block}
}

// Hint stores four bytes at an address with an index. Later loads may or may not see them.
func (b *Builder) Hint(a Address, x *ir.Value) {
	b.put(b.block, ir.Value{Op: ir.Store, Size: 4, K: a.Offset}, x, a.Base, a.Index)
}

// Vouch returns a pointer that the instruction's tests have shown to be good, in a form
// that nothing can use before them.
func (b *Builder) Vouch(pointer *ir.Value) *ir.Value {
	if b.levelOf(pointer.Block) >= min(b.floor, len(b.loops)) {
		return pointer
	}
	v := ir.Value{Op: ir.Alias}
	e := b.expressionOf(&v, Fixed, pointer)
	if k, ok := b.recall(e); !ok || b.levelOf(k.from) < b.floor {
		made := b.put(b.blockAt(b.floor), v, pointer)
		b.known[e] = knowledge{made, made.Block}
	}
	return b.known[e].value
}

// Apart lets build make tests that do not depend on the instruction's tests so far. They are
// thus free to leave a loop that those stay in.
func (b *Builder) Apart(build func()) {
	floor := b.floor
	b.floor = 0
	build()
	b.floor = max(b.floor, floor)
}
