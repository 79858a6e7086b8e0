package arm64

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"golang.org/x/arch/arm64/arm64asm"

	"github.com/pvm/pvm/vm/internal/native/emit"
)

func decode(t *testing.T, encode func(a *Assembler)) (lines []string) {
	t.Helper()
	a := New(emit.Link{})
	encode(a)
	if err := a.resolve(); err != nil {
		t.Fatal(err)
	}
	for code := a.text.Bytes; len(code) > 0; code = code[4:] {
		in, err := arm64asm.Decode(code)
		if err != nil {
			t.Fatalf("%08x: %v", binary.LittleEndian.Uint32(code), err)
		}
		lines = append(lines, strings.TrimSpace(arm64asm.GNUSyntax(in)))
	}
	return lines
}

func expect(t *testing.T, encode func(a *Assembler), want string) {
	t.Helper()
	if got := strings.Join(decode(t, encode), "; "); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestRegisters(t *testing.T) {
	for op, form := range map[opcode]string{
		add: "add xT, xX, xY", sub: "sub xT, xX, xY", and: "and xT, xX, xY", or: "orr xT, xX, xY", xor: "eor xT, xX, xY",
		add | setFlags: "adds xT, xX, xY", sub | setFlags | secondSign: "subs xT, xX, xY, asr #63", testBits: "ands xT, xX, xY",
		multiply: "mul xT, xX, xY", mulHigh: "smulh xT, xX, xY", mulHighUnsigned: "umulh xT, xX, xY", divide: "sdiv xT, xX, xY",
		mulSubtract | 9<<10: "msub xT, xX, xY, x9", shiftLeft: "lsl xT, xX, xY", shiftRight: "lsr xT, xX, xY", shiftSigned: "asr xT, xX, xY",
		choose | opcode(greater)<<12: "csel xT, xX, xY, gt", chooseOrOne | opcode(above)<<12: "csinc xT, xX, xY, hi",
		addReal: "fadd dT, dX, dY", subReal: "fsub dT, dX, dY", mulReal: "fmul dT, dX, dY", divReal: "fdiv dT, dX, dY",
		compareReal: "fcmp dX, dY", copyReal: "fmov dT, dX", absReal: "fabs dT, dX", negReal: "fneg dT, dX", sqrtReal: "fsqrt dT, dX",
		intToReal: "scvtf dT, xX", realToInt: "fcvtzs xT, dX", bitsToReal: "fmov dT, xX", realToBits: "fmov xT, dX",
		jumpTo: "br xX", callTo: "blr xX",
	} {
		for n := range register(31) {
			operand := func(name string, r register) register { return r % 31 * register(strings.Count(form, name)) }
			to, x, y := operand("T", n), operand("X", n+7), operand("Y", n+18)
			want := strings.NewReplacer("T", fmt.Sprint(to), "X", fmt.Sprint(x), "Y", fmt.Sprint(y)).Replace(form)
			expect(t, func(a *Assembler) { a.op(op, to, x, y) }, want)
		}
	}
}

func TestConstants(t *testing.T) {
	expect(t, func(a *Assembler) { a.opConstant(add, 1, 2, 4095) }, "add x1, x2, #0xfff")
	expect(t, func(a *Assembler) { a.opConstant(add|setFlags, 1, 2, -7) }, "subs x1, x2, #0x7")
	expect(t, func(a *Assembler) { a.opConstant(sub|setFlags, zero, 2, -4095) }, "cmn x2, #0xfff")
	expect(t, func(a *Assembler) { a.opConstant(sub, 1, 2, 4096) }, "mov x15, #0x1000; sub x1, x2, x15")
	for n := int64(1); n < 64; n++ {
		for op, name := range map[opcode]string{shiftLeft: "lsl", shiftRight: "lsr", shiftSigned: "asr"} {
			expect(t, func(a *Assembler) { a.shiftBy(op, 3, 4, n) }, fmt.Sprintf("%s x3, x4, #%d", name, n))
		}
		for low := range 65 - n {
			k := uint64(1<<n-1) << low
			expect(t, func(a *Assembler) { a.logical(xor, 3, 4, int64(k)) }, fmt.Sprintf("eor x3, x4, #%#x", k))
		}
	}
	expect(t, func(a *Assembler) { a.logical(testBits, zero, 4, 0x30) }, "tst x4, #0x30")
	for _, k := range [...]int64{0, -1, 0x44} {
		if New(emit.Link{}).logical(and, 1, 2, k) {
			t.Errorf("%#x is taken for a run of ones", k)
		}
	}
}

func TestAnyConstantCanBeSet(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		var want, got uint64
		for range 4 {
			want = want<<16 | [...]uint64{0, math.MaxUint16, random.Uint64N(1 << 16)}[random.IntN(3)]
		}
		lines := decode(t, func(a *Assembler) { a.set(9, int64(want)) })
		_, err := fmt.Sscanf(lines[0], "mov x9, #%v", &got)
		for _, line := range lines[1:] {
			var piece, shift uint64
			if n, _ := fmt.Sscanf(line, "movk x9, #%v, lsl #%d", &piece, &shift); n > 0 {
				got = got&^(math.MaxUint16<<shift) | piece<<shift
			}
		}
		if err != nil || got != want {
			t.Fatalf("%q does not make %#x: %v", lines, want, err)
		}
	}
}

func TestAddresses(t *testing.T) {
	for op, c := range map[opcode]struct {
		name, unscaled, r string
		scale             int64
	}{
		load8: {"ldrb", "ldurb", "w", 0}, load32: {"ldr", "ldur", "w", 2}, loadSigned: {"ldrsw", "ldursw", "x", 2}, store32: {"str", "stur", "w", 2},
		load: {"ldr", "ldur", "x", 3}, store: {"str", "stur", "x", 3}, loadReal: {"ldr", "ldur", "d", 3}, storeReal: {"str", "stur", "d", 3},
	} {
		most := int64(4095) << c.scale
		expect(t, func(a *Assembler) { a.access(op, 5, 6, most) }, fmt.Sprintf("%s %s5, [x6,#%d]", c.name, c.r, most))
		expect(t, func(a *Assembler) { a.access(op, 5, 6, -256) }, fmt.Sprintf("%s %s5, [x6,#-256]", c.unscaled, c.r))
		expect(t, func(a *Assembler) { a.access(op, 5, 6, 1<<15) }, fmt.Sprintf("mov x15, #0x8000; %s %s5, [x6,x15]", c.name, c.r))
		expect(t, func(a *Assembler) { a.accessIndexed(op, 5, 6, 7) }, fmt.Sprintf("%s %s5, [x6,x7,lsl #%d]", c.name, c.r, c.scale))
	}
	expect(t, func(a *Assembler) { a.access(load32, 5, 6, 1) }, "ldur w5, [x6,#1]")
	expect(t, func(a *Assembler) { a.push(); a.pop() }, "str x30, [x22,#-8]!; ldr x30, [x22],#8")
}

func TestJumpsReachTheirLabels(t *testing.T) {
	expect(t, func(a *Assembler) {
		back, on := a.text.NewLabel(), a.text.NewLabel()
		a.text.Bind(back)
		a.jumpIf(overflow, on)
		a.jumpIf(notBelow.not(), back)
		a.Jump(back)
		a.call(on)
		a.addressOf(3, on)
		a.Align()
		a.text.Bind(on)
	}, "b.vs .+0x20; b.cc .+0xfffffffffffffffc; b .+0xfffffffffffffff8; bl .+0x14; adr x3, .+0x10; nop; nop; nop")
}
