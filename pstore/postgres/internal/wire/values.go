package wire

import (
	"encoding/binary"

	"github.com/jackc/pgx/v5/pgtype"
)

// An Arg is the value of a parameter.
type Arg struct {
	oid   uint32
	value []byte
}

// An Integer travels as a bigint.
type Integer interface {
	~int | ~int64 | ~uint32 | ~uint64
}

// Int returns a bigint.
func Int[T Integer](n T) Arg {
	return Arg{pgtype.Int8OID, binary.BigEndian.AppendUint64(nil, uint64(n))}
}

// Bool returns a boolean.
func Bool(b bool) Arg {
	if b {
		return Arg{pgtype.BoolOID, []byte{1}}
	}
	return Arg{pgtype.BoolOID, []byte{0}}
}

// In binary an array is its number of dimensions, whether it has nulls, the type
// of its elements, and a length and a lower bound for each dimension; and then
// each element after its length, which is -1 for null. Those numbers take four bytes.
const (
	arrayHeader = 20
	intElement  = 12
)

func newArray(element uint32, length, room int) []byte {
	p := make([]byte, 0, arrayHeader+room)
	for _, field := range [...]uint32{1, 0, element, uint32(length), 1} {
		p = binary.BigEndian.AppendUint32(p, field)
	}
	return p
}

// Ints returns a bigint[].
func Ints[T Integer](list []T) Arg {
	p := newArray(pgtype.Int8OID, len(list), intElement*len(list))
	for _, n := range list {
		p = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint32(p, 8), uint64(n))
	}
	return Arg{pgtype.Int8ArrayOID, p}
}

// NullInts returns a bigint[] that is null.
func NullInts() Arg { return Arg{oid: pgtype.Int8ArrayOID} }

// Bytes returns a bytea.
func Bytes(text string) Arg { return Arg{pgtype.ByteaOID, append([]byte{}, text...)} }

// Pieces returns a bytea[]: data, cut into pieces of the lengths. A length of -1
// gives null.
func Pieces(data []byte, lengths []int) Arg {
	p := newArray(pgtype.ByteaOID, len(lengths), 4*len(lengths)+len(data))
	for _, length := range lengths {
		p = append(binary.BigEndian.AppendUint32(p, uint32(length)), data[:max(length, 0)]...)
		data = data[max(length, 0):]
	}
	return Arg{pgtype.ByteaArrayOID, p}
}

// A Row holds the columns of a result, with nil for null. It is valid only during
// the call that it is passed to.
type Row [][]byte

// Int returns a bigint column, or 0 for anything else.
func (r Row) Int(column int) int64 {
	if len(r[column]) != 8 {
		return 0
	}
	return int64(binary.BigEndian.Uint64(r[column]))
}

// Bool returns a boolean column, or false for null.
func (r Row) Bool(column int) bool { return len(r[column]) == 1 && r[column][0] != 0 }

// AppendInts appends the elements of a bigint[] column. It reports false unless
// that is a row of numbers, none of them null or negative.
func AppendInts[T Integer](list []T, column []byte) ([]T, bool) {
	const emptyArray = 12
	if len(column) < emptyArray || binary.BigEndian.Uint32(column[8:]) != pgtype.Int8OID {
		return list, false
	} else if len(column) == emptyArray {
		return list, binary.BigEndian.Uint64(column) == 0
	}
	if len(column) < arrayHeader || binary.BigEndian.Uint64(column) != 1<<32 ||
		int64(len(column)-arrayHeader) != intElement*int64(binary.BigEndian.Uint32(column[12:])) {
		return list, false
	}
	for p := column[arrayHeader:]; len(p) > 0; p = p[intElement:] {
		n := int64(binary.BigEndian.Uint64(p[4:]))
		if n < 0 || binary.BigEndian.Uint32(p) != 8 {
			return list, false
		}
		list = append(list, T(n))
	}
	return list, true
}
