package amd64

import (
	"math"
	"testing"

	"golang.org/x/arch/x86/x86asm"

	"github.com/pvm/pvm/vm/internal/native/emit"
)

// expect checks that what encode writes is one instruction.
func expect(t *testing.T, encode func(a *Assembler), op x86asm.Op, args ...x86asm.Arg) {
	t.Helper()
	a := New(emit.Link{})
	encode(a)
	got, err := x86asm.Decode(a.text.Bytes, 64)
	var want x86asm.Args
	for i, arg := range args {
		// The decoder reports a scale without an index, and no sign for an offset of 32 bits.
		if m, ok := got.Args[i].(x86asm.Mem); ok {
			if m.Disp = int64(int32(m.Disp)); m.Index == 0 {
				m.Scale = 0
			}
			got.Args[i] = m
		}
		want[i] = arg
	}
	if err != nil || got.Len != len(a.text.Bytes) || got.Op != op || got.Args != want {
		t.Fatalf("% x is %v, not %v %v: %v", a.text.Bytes, got, op, args, err)
	}
}

func r64(r register) x86asm.Arg  { return x86asm.RAX + x86asm.Reg(r) }
func r32(r register) x86asm.Arg  { return x86asm.EAX + x86asm.Reg(r) }
func xmm(r register) x86asm.Arg  { return x86asm.X0 + x86asm.Reg(r) }
func base(r register) x86asm.Reg { return x86asm.RAX + x86asm.Reg(r) }

// eachOperand visits every register, as one of a kind, and many addresses.
func eachOperand(kind func(register) x86asm.Arg, visit func(operand, x86asm.Arg)) {
	for b := range register(16) {
		if kind != nil {
			visit(reg(b), kind(b))
		}
		for i, offset := range [...]int32{0, 8, 127, 128, -128, -129, math.MaxInt32, math.MinInt32} {
			visit(memory(b, offset), x86asm.Mem{Base: base(b), Disp: int64(offset)})
			for index := range register(16) {
				if scale := uint8(i+int(index)) % 4; index != rsp {
					visit(operand{kind: indexed, base: b, index: index, scale: scale, offset: offset},
						x86asm.Mem{Base: base(b), Index: base(index), Scale: 1 << scale, Disp: int64(offset)})
				}
			}
		}
	}
}

func TestRegisterAndOperand(t *testing.T) {
	for _, c := range []struct {
		op           opcode
		want         x86asm.Op
		first, other func(register) x86asm.Arg // other is nil if the operand must be in memory
		reversed     bool
	}{
		{add, x86asm.ADD, r64, r64, false}, {or, x86asm.OR, r64, r64, false}, {and, x86asm.AND, r64, r64, false},
		{sub, x86asm.SUB, r64, r64, false}, {xor, x86asm.XOR, r64, r64, false}, {cmp, x86asm.CMP, r64, r64, false},
		{test, x86asm.TEST, r64, r64, true}, {load, x86asm.MOV, r64, r64, false}, {store, x86asm.MOV, r64, r64, true},
		{store &^ wide, x86asm.MOV, r32, r32, true}, {lea, x86asm.LEA, r64, nil, false}, {multiply, x86asm.IMUL, r64, r64, false},
		{loadSigned, x86asm.MOVSXD, r64, r32, false}, {load32, x86asm.MOV, r32, r32, false}, {load8, x86asm.MOVZX, r32, nil, false},
		{conditional | opcode(less), x86asm.CMOVL, r64, r64, false},
		{loadReal, x86asm.MOVSD_XMM, xmm, xmm, false}, {storeReal, x86asm.MOVSD_XMM, xmm, xmm, true}, {copyReal, x86asm.MOVAPS, xmm, xmm, false},
		{andReal, x86asm.ANDPS, xmm, xmm, false}, {xorReal, x86asm.XORPS, xmm, xmm, false}, {sqrtReal, x86asm.SQRTSD, xmm, xmm, false},
		{addReal, x86asm.ADDSD, xmm, xmm, false}, {subReal, x86asm.SUBSD, xmm, xmm, false}, {mulReal, x86asm.MULSD, xmm, xmm, false},
		{divReal, x86asm.DIVSD, xmm, xmm, false}, {compareReal, x86asm.UCOMISD, xmm, xmm, false},
		{intToReal, x86asm.CVTSI2SD, xmm, r64, false}, {realToInt, x86asm.CVTTSD2SI, r64, xmm, false},
		{bitsToReal, x86asm.MOVQ, xmm, r64, false}, {realToBits, x86asm.MOVQ, xmm, r64, true},
	} {
		var r register
		eachOperand(c.other, func(o operand, arg x86asm.Arg) {
			r = (r + 7) % 16
			args := []x86asm.Arg{c.first(r), arg}
			if c.reversed {
				args[0], args[1] = args[1], args[0]
			}
			expect(t, func(a *Assembler) { a.op(c.op, r, o) }, c.want, args...)
		})
	}
}

func TestOperandAlone(t *testing.T) {
	eachOperand(r64, func(o operand, arg x86asm.Arg) {
		for number, want := range map[register]x86asm.Op{mulUnsigned: x86asm.MUL, mulSigned: x86asm.IMUL, divideWide: x86asm.IDIV} {
			expect(t, func(a *Assembler) { a.op(unary, number, o) }, want, arg)
		}
		for number, want := range map[register]x86asm.Op{shiftLeft: x86asm.SHL, shiftRight: x86asm.SHR, shiftSigned: x86asm.SAR} {
			expect(t, func(a *Assembler) { a.op(shiftByCount, number, o) }, want, arg, x86asm.CL)
			expect(t, func(a *Assembler) { a.op(shiftBy, number, o); a.bytes(63) }, want, arg, x86asm.Imm(63))
		}
		expect(t, func(a *Assembler) { a.op(indirect, callTo, o) }, x86asm.CALL, arg)
		expect(t, func(a *Assembler) { a.op(indirect, jumpTo, o) }, x86asm.JMP, arg)
	})
}

func TestConstants(t *testing.T) {
	ops := map[opcode]x86asm.Op{add: x86asm.ADD, or: x86asm.OR, and: x86asm.AND, sub: x86asm.SUB, xor: x86asm.XOR, cmp: x86asm.CMP}
	for r := range register(16) {
		for _, k := range [...]int64{0, 127, 128, -128, -129, math.MaxInt32, math.MinInt32} {
			for op, want := range ops {
				expect(t, func(a *Assembler) { a.opConstant(op, reg(r), k) }, want, r64(r), x86asm.Imm(k))
			}
		}
		expect(t, func(a *Assembler) { a.set(r, math.MaxInt32) }, x86asm.MOV, r32(r), x86asm.Imm(math.MaxInt32))
		expect(t, func(a *Assembler) { a.set(r, math.MaxUint32) }, x86asm.MOV, r32(r), x86asm.Imm(-1))
		for _, k := range [...]int64{-1, math.MinInt32, math.MinInt32 - 1, 1 << 32, math.MinInt64} {
			expect(t, func(a *Assembler) { a.set(r, k) }, x86asm.MOV, r64(r), x86asm.Imm(k))
		}
	}
}

func TestJumpsReachTheirLabels(t *testing.T) {
	ops := map[condition]x86asm.Op{
		overflow: x86asm.JO, below: x86asm.JB, zero: x86asm.JE, notAbove: x86asm.JBE, sign: x86asm.JS,
		unordered: x86asm.JP, less: x86asm.JL, notGreater: x86asm.JLE, notGreater.not(): x86asm.JG,
	}
	for c, want := range ops {
		for _, gap := range [...]int{0, 126, 127, 1000} {
			a := New(emit.Link{})
			back, on := a.text.NewLabel(), a.text.NewLabel()
			a.text.Bind(back)
			a.bytes(make([]byte, gap)...)
			a.jumpIf(c, back)
			a.jumpIf(c, on)
			a.bytes(make([]byte, gap)...)
			a.text.Bind(on)
			if err := a.Finish(); err != nil {
				t.Fatal(err)
			}
			at := gap
			for _, label := range [...]emit.Label{back, on} {
				got, err := x86asm.Decode(a.text.Bytes[at:], 64)
				if at += got.Len; err != nil || got.Op != want || got.Args[0] != x86asm.Rel(a.text.Position(label)-at) {
					t.Fatalf("over %d bytes, %v is %v: %v", gap, want, got, err)
				}
			}
		}
	}
}

func TestPaddingDoesNothing(t *testing.T) {
	for n := 1; n < 32; n++ {
		a := New(emit.Link{})
		a.bytes(make([]byte, n)...)
		if a.Align(); len(a.text.Bytes) != 32 {
			t.Fatalf("%d bytes are padded to %d", n, len(a.text.Bytes))
		}
		for rest := a.text.Bytes[n:]; len(rest) > 0; {
			got, err := x86asm.Decode(rest, 64)
			if err != nil || got.Op != x86asm.NOP {
				t.Fatalf("% x is %v: %v", rest, got, err)
			}
			rest = rest[got.Len:]
		}
	}
}
