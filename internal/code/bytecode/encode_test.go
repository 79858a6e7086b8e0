package bytecode

import (
	"bytes"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm/internal/code/types"
)

// sample uses every table and every kind of operand. It need not verify.
func sample() *Proc {
	box := &Declaration{&types.Class{Name: "box", Fields: []types.Field{{Name: "v", Type: "*int"}}}, []Default{{Bits: -3, Text: "t"}}}
	return &Proc{
		Type: "proc()",
		Code: []Instr{
			{Op: Int, A: math.MinInt64, Pos: Pos{Line: 2, Column: 3}},
			{Op: Real, A: int64(math.Float64bits(-2.5))},
			{Op: Bool, A: 1},
			{Op: String, Pos: Pos{Line: 1, Column: 1}},
			{Op: ListVector, B: 300},
			{Op: Standard},
			{Op: New},
			{Op: GetField},
			{Op: CompareInt, A: int64(NotEqual)},
			{Op: Jump, A: 2},
			{Op: Closure},
			{Op: Nil, A: 7},
		},
		Strings:   []string{"it's\n"},
		Types:     []types.Type{"*int"},
		Classes:   []*Declaration{box},
		Fields:    []*FieldRef{{Name: "v", Owner: box}},
		Standards: []StandardRef{{Name: "write", Type: "proc( int )"}},
		Procs:     []*Proc{{Name: "f", Type: "proc()", Captures: []Captured{{Name: "n", Type: "&int"}}, Code: []Instr{{Op: Capture}}}},
		Lines:     []Line{{File: "a.psa", Number: 4, Column: 1, Text: "first"}, {File: "a.psa", Number: 9, Column: 201, Text: "  second"}},
	}
}

func wantError(t *testing.T, err error, fragment string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), fragment) {
		t.Errorf("got error %v, want one with %q", err, fragment)
	}
}

func TestRoundTrip(t *testing.T) {
	got, err := UnmarshalFile(MarshalFile(sample()))
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(sample(), got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// Stores hold these bytes, so a change to them needs a new version.
func TestEncodingIsStable(t *testing.T) {
	p := &Proc{
		Type:  "proc()",
		Code:  []Instr{{Op: Int, A: -2, Pos: Pos{Line: 1, Column: 5}}, {Op: Real, A: int64(math.Float64bits(2))}, {Op: Abort}},
		Lines: []Line{{File: "a", Number: 3, Column: 1, Text: "a"}},
	}
	const want = "\x01\x00\x0cproc()\x00" + "\x03\x80\x03\x02\x05\x01\x40\x34" + "\x00\x00\x00\x00\x00\x00" + "\x01\x02a\x03\x01\x05" +
		"\x01\x00\x00\x01\x00"
	if got := Encode(p); string(got) != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestEveryTruncationAndAlterationIsCaught(t *testing.T) {
	file := MarshalFile(sample())
	for i := range file {
		altered := slices.Clone(file)
		altered[i] ^= 0x40
		if !IsFile(altered) || i > 0 && !IsFile(file[:i]) {
			t.Errorf("damage at byte %d makes the file pass for source", i)
		}
		_, err := UnmarshalFile(altered)
		wantError(t, err, "damaged")
		_, err = UnmarshalFile(file[:i])
		wantError(t, err, "truncated")
	}
	for _, source := range []string{"", "P", "write 1", "!PVO is a comment"} {
		if IsFile([]byte(source)) {
			t.Errorf("%q passes for a compiled file", source)
		}
	}
}

func TestRefusals(t *testing.T) {
	newer := Encode(sample())
	newer[0]++
	_, err := UnmarshalFile(seal(newer))
	wantError(t, err, "newer than this pvm")

	deep := &Proc{}
	for range maxNesting {
		deep = &Proc{Procs: []*Proc{deep}}
	}
	for data, want := range map[string]string{
		string(Encode(deep)):                       "nested more than",
		string(Encode(sample())) + "x":             "bytes follow its end",
		"\x01\x00\x01\xff\xff\xff\xff\xff\xff\x7f": "ends too soon",
		"\x01\x00\x01\x00\x01\x7f":                 "127 is not an opcode",
		"\x01\x09":                                 "a text that it does not hold",
	} {
		_, err := Decode([]byte(data))
		wantError(t, err, want)
	}
}

func TestDisassemble(t *testing.T) {
	const want = `program: proc()
  ! a.psa:9: second
     0  Int           -9223372036854775808
     1  Real          -2.5
     2  Bool          true
  ! a.psa:4: first
     3  String        "it''s'n"
     4  ListVector    *int 300
     5  Standard      write: proc( int )
     6  New           box( *int v )
     7  GetField      v of box
     8  CompareInt    ~=
     9  Jump          to 2
    10  Closure       f
    11  Nil           7 (out of range)

program/f: proc()
  captures &int n
     0  Capture       n
`
	var got strings.Builder
	if err := Disassemble(&got, sample()); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want, got.String()); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// Whatever decodes must survive being listed and encoded again.
func FuzzDecode(f *testing.F) {
	f.Add(Encode(sample()))
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := Decode(data)
		if err != nil {
			return
		}
		if err := Disassemble(io.Discard, p); err != nil {
			t.Fatal(err)
		}
		encoded := Encode(p)
		again, err := Decode(encoded)
		if err != nil || !bytes.Equal(Encode(again), encoded) {
			t.Fatalf("the code changes in a round trip: %v", err)
		}
	})
}
