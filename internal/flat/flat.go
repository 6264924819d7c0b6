// Package flat stores arrays of numbers so that they can be used in place, from a mapped file.
// An array is its length as 8 bytes, its values, and zeros up to a multiple of 8 bytes, all little-endian.
package flat

import (
	"encoding/binary"
	"errors"
	"unsafe"
)

// A Number is a type whose every bit pattern is a value.
type Number interface {
	uint8 | uint16 | int32 | int64 | uint64 | float32 | float64
}

// ErrDamaged says that the arrays are not those that the reader expects.
var ErrDamaged = errors.New("its arrays do not fit together")

// Arrays is a series of arrays, as pieces to write one after another. It shares their memory.
type Arrays [][]byte

// LittleEndian reports whether this processor can use stored arrays in place.
func LittleEndian() bool { return binary.NativeEndian.Uint16([]byte{1, 0}) == 1 }

// Bytes returns the memory of some values.
func Bytes[T Number](values []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(T(0))))
}

// Add appends an array.
func Add[T Number](a *Arrays, values []T) {
	data := Bytes(values)
	*a = append(*a, binary.LittleEndian.AppendUint64(nil, uint64(len(values))), data, make([]byte, -len(data)&7))
}

// Size is the number of bytes.
func (a Arrays) Size() (n int64) {
	for _, piece := range a {
		n += int64(len(piece))
	}
	return n
}

// A Reader cuts arrays off its data. After a fault it gives only empty ones.
type Reader struct {
	data []byte
	bad  bool
}

// NewReader copies data only if it is not aligned.
func NewReader(data []byte) *Reader {
	if uintptr(unsafe.Pointer(unsafe.SliceData(data)))%8 != 0 {
		aligned := Bytes(make([]int64, len(data)/8+1))
		data = aligned[:copy(aligned, data)]
	}
	return &Reader{data: data, bad: !LittleEndian()}
}

// Next returns the next array.
func Next[T Number](r *Reader) []T {
	if length := Take[uint64](r, 1); r.OK() {
		return Take[T](r, length[0])
	}
	return nil
}

// Take returns the next n values, of an array that is stored without its length.
func Take[T Number](r *Reader, n uint64) []T {
	size, rest := uint64(unsafe.Sizeof(T(0))), r.data
	if r.Require(n <= uint64(len(rest)&^7)/size); r.bad {
		return nil
	}
	if r.data = rest[(n*size+7)&^7:]; n == 0 {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&rest[0])), n)
}

// Count reads an array of one number, which says how many things of at least 8 bytes follow.
func (r *Reader) Count() int {
	n := Next[int64](r)
	if r.Require(len(n) == 1 && uint64(n[0]) <= uint64(len(r.data)/8)); r.bad {
		return 0
	}
	return int(n[0])
}

// AddCount appends what Count reads.
func (a *Arrays) AddCount(n int) { Add(a, []int64{int64(n)}) }

// Require notes a fault unless ok.
func (r *Reader) Require(ok bool) { r.bad = r.bad || !ok }

// OK reports whether there has been no fault.
func (r *Reader) OK() bool { return !r.bad }

// Close returns ErrDamaged if there was a fault, or if data is left.
func (r *Reader) Close() error {
	if r.bad || len(r.data) > 0 {
		return ErrDamaged
	}
	return nil
}
