#include "go_asm.h"
#include "funcdata.h"
#include "textflag.h"

// R21 holds the context throughout. Native code leaves the stack pointer and g as they are.

#define EACH_REGISTER(INT, REAL) \
	INT(0, R0); INT(1, R1); INT(2, R2); INT(3, R3); INT(4, R4); INT(5, R5); INT(6, R6); \
	INT(7, R7); INT(8, R8); INT(9, R9); INT(10, R10); INT(11, R11); INT(12, R12); INT(13, R13); \
	INT(14, R14); INT(23, R23); INT(24, R24); INT(25, R25); INT(26, R26); REAL(0, F0); REAL(1, F1); \
	REAL(2, F2); REAL(3, F3); REAL(4, F4); REAL(5, F5); REAL(6, F6); REAL(7, F7); REAL(8, F8); \
	REAL(9, F9); REAL(10, F10); REAL(11, F11); REAL(12, F12); REAL(13, F13); REAL(14, F14); REAL(15, F15); \
	REAL(16, F16); REAL(17, F17); REAL(18, F18); REAL(19, F19); REAL(20, F20); REAL(21, F21); REAL(22, F22); \
	REAL(23, F23); REAL(24, F24); REAL(25, F25); REAL(26, F26); REAL(27, F27); REAL(28, F28); REAL(29, F29)

#define SAVE_INT(n, r) MOVD r, (context_ints+8*n)(R21)
#define SAVE_REAL(n, r) FMOVD r, (context_reals+8*n)(R21)
#define LOAD_INT(n, r) MOVD (context_ints+8*n)(R21), r
#define LOAD_REAL(n, r) FMOVD (context_reals+8*n)(R21), r

#define COUNT_WORK \
	MOVD context_work(R21), R16; \
	ADD  $const_fuel, R16; \
	SUB  R20, R16; \
	MOVD R16, context_work(R21)

// TO_GO goes back into enter by a jump, which leaves the processor's guesses at return addresses right.
#define TO_GO(what) \
	COUNT_WORK; \
	MOVD $what, R16; \
	MOVD R16, context_want(R21); \
	MOVD R19, context_fp(R21); \
	MOVD R22, context_stackPointer(R21); \
	MOVD R30, context_link(R21); \
	MOVD context_goBack(R21), R16; \
	JMP  (R16)

TEXT ·enter(SB), 0, $24-8
	NO_LOCAL_POINTERS
	MOVD x+0(FP), R21
	CALL start<>(SB)

	// Native code comes here whenever it wants anything.
	MOVD  context_want(R21), R0
	CMP   $const_wantReturn, R0
	BEQ   done
	MOVD  R21, 8(RSP)
	CALL  ·serve(SB)
	MOVBU 16(RSP), R0
	CBZ   R0, done
	MOVD  x+0(FP), R21
	MOVD  $resume<>(SB), R16
	JMP   (R16)

done:
	RET

TEXT start<>(SB), NOSPLIT|NOFRAME, $0-0
	MOVD R30, context_goBack(R21)
	MOVD context_stackTop(R21), R22
	MOVD context_fp(R21), R19
	MOVD $const_fuel, R20
	MOVD context_code(R21), R16
	CALL (R16)
	MOVD R16, context_argument(R21)
	COUNT_WORK
	MOVD $const_wantReturn, R16
	MOVD R16, context_want(R21)
	MOVD context_goBack(R21), R30
	RET

// leave takes the number of an exit in R16.
TEXT leave<>(SB), NOSPLIT|NOFRAME, $0-0
	MOVD R16, context_argument(R21)
	EACH_REGISTER(SAVE_INT, SAVE_REAL)
	TO_GO(const_wantExit)

// read does as the heap's Reads.Note does for the object in F31, if that needs no more. Otherwise it is leave.
TEXT read<>(SB), NOSPLIT|NOFRAME, $0-0
	MOVD  R16, context_argument(R21)
	FMOVD F31, R15
	MOVD  (R15), R16
	TBZ   $const_unreadBit, R16, more
	TST   $const_hollow, R16
	BNE   more
	MOVD  context_reads(R21), R27
	LDP   8(R27), (R16, R17)
	CMP   R16, R17
	BEQ   more
	MOVD  (R27), R17
	MOVD  R15, (R17)(R16<<3)
	ADD   $1, R16
	MOVD  R16, 8(R27)
	MOVD  (R15), R16
	EOR   $(1<<const_unreadBit), R16
	MOVD  R16, (R15)
	RET

more:
	MOVD context_argument(R21), R16
	JMP  leave<>(SB)

// ask takes an instruction in R0, and its frame in R1.
TEXT ask<>(SB), NOSPLIT|NOFRAME, $0-0
	MOVD R0, context_argument(R21)
	MOVD R1, context_askedFP(R21)
	TO_GO(const_wantAsk)

// resume returns from leave or ask.
TEXT resume<>(SB), NOSPLIT|NOFRAME, $0-0
	MOVD context_stackPointer(R21), R22
	MOVD context_link(R21), R30
	MOVD context_fp(R21), R19
	MOVD $const_fuel, R20
	MOVD context_want(R21), R16
	CMP  $const_wantAsk, R16
	BEQ  asked
	EACH_REGISTER(LOAD_INT, LOAD_REAL)

asked:
	RET

TEXT ·routines(SB), NOSPLIT, $0-24
	MOVD $leave<>(SB), R0
	MOVD R0, leave+0(FP)
	MOVD $read<>(SB), R0
	MOVD R0, read+8(FP)
	MOVD $ask<>(SB), R0
	MOVD R0, ask+16(FP)
	RET
