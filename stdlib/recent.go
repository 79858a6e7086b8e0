package stdlib

import "strings"

// A recent keeps what was lately made from texts that a program is likely to give again.
type recent[T any] map[string]T

// get returns what build makes of a text. Build is given a copy that it may keep.
func (r *recent[T]) get(text string, build func(string) T) T {
	const most = 256
	made, found := (*r)[text]
	if !found {
		text = strings.Clone(text)
		made = build(text)
		if *r == nil || len(*r) >= most {
			*r = recent[T]{}
		}
		(*r)[text] = made
	}
	return made
}
