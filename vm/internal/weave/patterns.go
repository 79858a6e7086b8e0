package main

import "strings"

// Families of opcodes.
const (
	operand   = "Move Const LoadPtr LoadVar "
	fetch     = "GetField Index "
	fetchPtr  = "GetFieldPtr IndexPtr "
	sum       = "Add AddK Sub "
	product   = "Mul MulK RemK RemPow2 DivPow2 "
	realOp    = "AddR SubR MulR "
	store     = "SetField SetIndex StoreVar "
	testConst = "IfEqK IfNeK "
	test      = "IfEq IfNe IfLess IfLessEq IfLessK IfGreaterK "
	loopEnd   = "ForNextByOne Jump "
	call      = "Call CallSelf "
)

// patterns lists the sequences that share a dispatch: each instruction of the
// first family, followed by each of the second, and so on. They are the shapes
// that expressions and statements compile to in any program.
var patterns = [][]string{
	// An operand is put in a slot, and used.
	{operand, operand + fetch + "IndexPtr SetIndex SetIndexPtr " + call + "Return"},
	{"LoadVar LoadVarPtr", sum + "Index SetIndex IfLessK " + testConst},
	{"Const", "SetField ForEnter New2 OrderStrings"},
	{"Const", "SetIndex", "ForNext ForNextByOne"},
	{"Const Move", "Const", "ForEnter"},
	{"Const Move", loopEnd},

	// A path through structures and vectors, and what is done at its end.
	{fetch + fetchPtr, fetch + fetchPtr + testConst},
	{fetch, sum + realOp + "IfLess IfLessEq IfEq IfNe SetIndex Less"},
	{fetchPtr, call + "SetIndex SetIndexPtr SetFieldPtr Native"},
	{"Select", "GetField GetFieldPtr SetField"},
	{"LoadPtr", "Index", testConst},
	{fetch, "Add AddR", "ForNextByOne"},
	{"GetField", "AddK", "SetField"},
	{"LoadVar", "AddK", "StoreVar"},
	{"IndexPtr", "Index", realOp + "Add"},
	{"GetField", "GetField", "SubR AddR MulR"},

	// Arithmetic, and where its result goes.
	{"AddK Add", "Index", "IfLess IfLessEq Add " + testConst},
	{sum, sum + "LoadPtr Index IndexPtr " + store + "IfLess IfLessEq IfLessK " + loopEnd + call + "Return RemK"},
	{product, "Add AddK RemK " + testConst + "Index IndexPtr StoreVar"},
	{"AndK ShiftLeftK ShiftRightK", "Xor XorK AndK " + testConst + "Jump"},
	{"MulK", "AddK", "RemK RemPow2"},
	{"Add AddK", "LoadPtr", "Index Call"},
	{realOp + "MulRK DivR", realOp + "GetField SetField SetIndex"},
	{"AddR", "ForNextByOne Move AddK"},
	{"MulR", "AddR SubR", "SetField ForNextByOne MulR"},
	{"MulR", "MulR", "AddR SubR"},
	{"Const", "IfLessR IfNotLessR IfLessEqR IfNotLessEqR"},

	// What follows a statement, or a test that fails.
	{store + "SetIndexPtr", "AddK LoadVar GetField " + loopEnd + "ReturnVoid"},
	{testConst + test, "AddK Return"},
	{testConst, testConst + "Const GetField GetFieldPtr Add"},

	// The same for lists and maps.
	{"ListGet ListVisit", "Add AddR GetField GetInt SetInt GetString"},
	{"ListGet ListVisit GetInt", "Add", "ForNextByOne"},
	{"ListGet", "ListGet ListSet IfLess IfLessEq " + testConst},
	{"ListSet SetInt", "ForNextByOne"},

	// Strings, and objects that are made to be returned.
	{"Character", testConst + "Decode EqString"},
	{"EqString Letter Digit", testConst},
	{"OrderStrings", "IfLessK IfGreaterK"},
	{"LookupInt LookupString", testConst},
	{"New1 New2 New3 Less", "Return"},
}

// sequences returns every sequence that the patterns describe.
func sequences() (all [][]string) {
	for _, pattern := range patterns {
		prefixes := [][]string{nil}
		for _, family := range pattern {
			var longer [][]string
			for _, prefix := range prefixes {
				for name := range strings.FieldsSeq(family) {
					longer = append(longer, append(prefix[:len(prefix):len(prefix)], name))
				}
			}
			prefixes = longer
		}
		all = append(all, prefixes...)
	}
	return all
}
