#include "textflag.h"

// The tile's 6 x 16 sums live in V8 to V31, a row of B in V0 to V3.

// NEXT_ROW points row at the row of A after previous. Past the last row it
// repeats previous, so that a short tile reads nothing outside A.
#define NEXT_ROW(index, previous, row) \
	ADD  R5, previous, row; \
	CMP  $index, R3; \
	CSEL GT, row, previous, row

#define CLEAR(s0, s1, s2, s3) \
	VMOVI $0, s0.B16; \
	VMOVI $0, s1.B16; \
	VMOVI $0, s2.B16; \
	VMOVI $0, s3.B16

// ACCUMULATE adds one value of A times the row of B to four sums.
#define ACCUMULATE(row, value, s0, s1, s2, s3) \
	VLD1R (row), [value.S4]; \
	ADD   R6, row; \
	VFMLA V0.S4, value.S4, s0.S4; \
	VFMLA V1.S4, value.S4, s1.S4; \
	VFMLA V2.S4, value.S4, s2.S4; \
	VFMLA V3.S4, value.S4, s3.S4

// func multiplyTileNEON(tile *[6][16]float32, a, b *float32, rows, depth, aRow, aCol, bRow int)
TEXT ·multiplyTileNEON(SB), NOSPLIT, $0-64
	MOVD tile+0(FP), R0
	MOVD a+8(FP), R8
	MOVD b+16(FP), R2
	MOVD rows+24(FP), R3
	MOVD depth+32(FP), R4
	MOVD aRow+40(FP), R5
	MOVD aCol+48(FP), R6
	MOVD bRow+56(FP), R7
	LSL  $2, R5
	LSL  $2, R6
	LSL  $2, R7
	NEXT_ROW(1, R8, R9)
	NEXT_ROW(2, R9, R10)
	NEXT_ROW(3, R10, R11)
	NEXT_ROW(4, R11, R12)
	NEXT_ROW(5, R12, R13)
	CLEAR(V8, V9, V10, V11)
	CLEAR(V12, V13, V14, V15)
	CLEAR(V16, V17, V18, V19)
	CLEAR(V20, V21, V22, V23)
	CLEAR(V24, V25, V26, V27)
	CLEAR(V28, V29, V30, V31)

loop:
	VLD1 (R2), [V0.S4, V1.S4, V2.S4, V3.S4]
	ADD  R7, R2
	ACCUMULATE(R8, V4, V8, V9, V10, V11)
	ACCUMULATE(R9, V5, V12, V13, V14, V15)
	ACCUMULATE(R10, V6, V16, V17, V18, V19)
	ACCUMULATE(R11, V7, V20, V21, V22, V23)
	ACCUMULATE(R12, V4, V24, V25, V26, V27)
	ACCUMULATE(R13, V5, V28, V29, V30, V31)
	SUBS $1, R4
	BNE  loop

	VST1.P [V8.S4, V9.S4, V10.S4, V11.S4], 64(R0)
	VST1.P [V12.S4, V13.S4, V14.S4, V15.S4], 64(R0)
	VST1.P [V16.S4, V17.S4, V18.S4, V19.S4], 64(R0)
	VST1.P [V20.S4, V21.S4, V22.S4, V23.S4], 64(R0)
	VST1.P [V24.S4, V25.S4, V26.S4, V27.S4], 64(R0)
	VST1   [V28.S4, V29.S4, V30.S4, V31.S4], (R0)
	RET
