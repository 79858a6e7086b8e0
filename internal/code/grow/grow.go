// Package grow lengthens slices that a large source makes very long.
package grow

// Append is append for one element. The built-in grows a long slice by only a
// quarter, and so leaves four times its length as garbage; this doubles it.
func Append[T any](s []T, element T) []T {
	if len(s) == cap(s) && len(s) >= 256 {
		s = To(s, 2*len(s))
	}
	return append(s, element)
}

// To returns s with room for n elements in all. Unlike slices.Grow it does not
// write to the new room, which takes no memory from the system until it is used.
func To[T any](s []T, n int) []T {
	if n <= cap(s) {
		return s
	}
	return append(make([]T, 0, n), s...)
}
