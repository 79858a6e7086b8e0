#include "go_asm.h"
#include "funcdata.h"
#include "textflag.h"

// DX holds the context throughout. Only the routines that never call Go change SP, since
// the runtime refuses to unwind through one that does.

#define EACH_REGISTER(INT, REAL) \
	INT(1, CX); INT(5, BP); INT(6, SI); INT(7, DI); INT(8, R8); INT(9, R9); \
	INT(10, R10); INT(11, R11); INT(12, R12); INT(13, R13); INT(15, R15); REAL(0, X0); \
	REAL(1, X1); REAL(2, X2); REAL(3, X3); REAL(4, X4); REAL(5, X5); REAL(6, X6); \
	REAL(7, X7); REAL(8, X8); REAL(9, X9); REAL(10, X10); REAL(11, X11); REAL(12, X12); \
	REAL(13, X13); REAL(14, X14)

#define SAVE_INT(n, r) MOVQ r, (context_ints+8*n)(DX)
#define SAVE_REAL(n, r) MOVSD r, (context_reals+8*n)(DX)
#define LOAD_INT(n, r) MOVQ (context_ints+8*n)(DX), r
#define LOAD_REAL(n, r) MOVSD (context_reals+8*n)(DX), r

#define COUNT_WORK SUBQ $const_fuel, R14; SUBQ R14, context_work(DX)

// TO_GO goes back into enter by a jump, which leaves the processor's guesses at return addresses right.
#define TO_GO \
	COUNT_WORK; \
	MOVQ BX, context_fp(DX); \
	MOVQ SP, context_stackPointer(DX); \
	MOVQ context_goStack(DX), SP; \
	MOVQ context_goFrame(DX), BP; \
	MOVQ context_goBack(DX), AX; \
	JMP  AX

TEXT ·enter(SB), 0, $16-8
	NO_LOCAL_POINTERS
	MOVQ x+0(FP), DX
	CALL start<>(SB)

	// Native code comes here whenever it wants anything.
	CMPQ context_want(DX), $const_wantReturn
	JEQ  done
	MOVQ DX, 0(SP)
	CALL ·serve(SB)
	CMPB 8(SP), $0
	JEQ  done
	MOVQ x+0(FP), DX
	LEAQ resume<>(SB), AX
	JMP  AX

done:
	RET

TEXT start<>(SB), NOSPLIT|NOFRAME, $0-0
	MOVQ 0(SP), AX
	MOVQ AX, context_goBack(DX)
	LEAQ 8(SP), AX
	MOVQ AX, context_goStack(DX)
	MOVQ BP, context_goFrame(DX)
	MOVQ context_stackTop(DX), AX
	MOVQ DX, -8(AX)
	LEAQ -8(AX), SP
	MOVQ context_fp(DX), BX
	MOVQ $const_fuel, R14
	MOVQ context_code(DX), AX
	CALL AX

	// Go's stack may have moved meanwhile.
	MOVQ 0(SP), DX
	MOVQ AX, context_argument(DX)
	MOVQ $const_wantReturn, context_want(DX)
	COUNT_WORK
	MOVQ context_goFrame(DX), BP
	MOVQ context_goStack(DX), AX
	MOVQ context_goBack(DX), CX
	LEAQ -8(AX), SP
	MOVQ CX, 0(SP)
	RET

// leave takes the number of an exit in AX.
TEXT leave<>(SB), NOSPLIT|NOFRAME, $0-0
	MOVQ AX, context_argument(DX)
	MOVQ $const_wantExit, context_want(DX)
	EACH_REGISTER(SAVE_INT, SAVE_REAL)
	TO_GO

// read does as the heap's Reads.Note does for the object in X15, if that needs no more. Otherwise it is leave.
TEXT read<>(SB), NOSPLIT|NOFRAME, $0-0
	MOVQ  AX, context_argument(DX)
	MOVQ  CX, (context_ints+8)(DX)
	MOVQ  X15, AX
	BTL   $const_unreadBit, 0(AX)
	JCC   more
	TESTB $const_hollow, 0(AX)
	JNE   more
	MOVQ  context_reads(DX), CX
	MOVQ  8(CX), AX
	CMPQ  AX, 16(CX)
	JEQ   more
	INCQ  8(CX)
	MOVQ  0(CX), CX
	MOVQ  X15, (CX)(AX*8)
	MOVQ  X15, AX
	BTRQ  $const_unreadBit, 0(AX)
	MOVQ  (context_ints+8)(DX), CX
	RET

more:
	MOVQ context_argument(DX), AX
	MOVQ (context_ints+8)(DX), CX
	JMP  leave<>(SB)

// ask takes an instruction in SI, and its frame in DI.
TEXT ask<>(SB), NOSPLIT|NOFRAME, $0-0
	MOVQ SI, context_argument(DX)
	MOVQ DI, context_askedFP(DX)
	MOVQ $const_wantAsk, context_want(DX)
	TO_GO

// resume returns from leave or ask.
TEXT resume<>(SB), NOSPLIT|NOFRAME, $0-0
	MOVQ SP, context_goStack(DX)
	MOVQ BP, context_goFrame(DX)
	MOVQ context_stackPointer(DX), SP
	MOVQ context_fp(DX), BX
	MOVQ $const_fuel, R14
	CMPQ context_want(DX), $const_wantAsk
	JEQ  asked
	EACH_REGISTER(LOAD_INT, LOAD_REAL)

asked:
	RET

TEXT ·routines(SB), NOSPLIT, $0-24
	LEAQ leave<>(SB), AX
	MOVQ AX, leave+0(FP)
	LEAQ read<>(SB), AX
	MOVQ AX, read+8(FP)
	LEAQ ask<>(SB), AX
	MOVQ AX, ask+16(FP)
	RET
