// Package source holds the text of a program's files, and turns positions in
// them into the lines and columns that a user reads.
package source

import (
	"sort"
	"strings"
	"unicode/utf8"
)

// A Pos is a byte of one of a Set's files, or the end of one. Zero is no place.
type Pos int32

// A Set is the files of one compilation, laid end to end so that a single
// number identifies a place in any of them.
type Set struct {
	files []*File
}

// A File is one decoded source text.
type File struct {
	Name    string // as the user gave it
	Text    string
	Classic bool
	Base    Pos // of Text[0]

	pieces []Piece
}

// A Piece is a line without its end, or a part of a very long line. Working in
// pieces bounds both the cost of finding a column and the text that compiled
// code keeps for one instruction.
type Piece struct {
	File   *File
	Text   string
	Line   int32
	Column int32 // of the first character of Text, from 1
	start  Pos
}

// pieceLength is the most characters in a piece.
const pieceLength = 200

// Add appends a file to the set.
func (s *Set) Add(name, text string, classic bool) *File {
	f := &File{Name: name, Text: text, Classic: classic, Base: 1}
	if n := len(s.files); n > 0 {
		last := s.files[n-1]
		f.Base = last.Base + Pos(len(last.Text)) + 1
	}
	s.files = append(s.files, f)
	return f
}

// Locate returns the piece that holds pos, and the column of pos in its line.
func (s *Set) Locate(pos Pos) (piece *Piece, column int32) {
	f := s.files[sort.Search(len(s.files), func(i int) bool { return s.files[i].Base > pos })-1]
	if f.pieces == nil {
		f.cut()
	}
	piece = &f.pieces[sort.Search(len(f.pieces), func(i int) bool { return f.pieces[i].start > pos })-1]
	before := f.Text[piece.start-f.Base : pos-f.Base]
	return piece, piece.Column + int32(utf8.RuneCountInString(before))
}

// cut divides the file into pieces. An empty line holds no word and gets none,
// except that the start and the end of the file always have one.
func (f *File) cut() {
	// Blank lines must not make the guess large.
	f.pieces = make([]Piece, 0, 1+min(strings.Count(f.Text, "\n"), len(f.Text)/8))
	start, number := f.Base, int32(0)
	for line := range strings.SplitSeq(f.Text, "\n") {
		number++
		edge := start == f.Base || int(start-f.Base) == len(f.Text)
		for column := int32(1); line != "" || edge; column += pieceLength {
			n := prefixLength(line, pieceLength)
			f.pieces = append(f.pieces, Piece{File: f, Text: line[:n], Line: number, Column: column, start: start})
			line, start, edge = line[n:], start+Pos(n), false
		}
		start++
	}
}

// prefixLength returns the bytes in the first count characters of s.
func prefixLength(s string, count int) int {
	if len(s) > count {
		for i := range s {
			if count--; count < 0 {
				return i
			}
		}
	}
	return len(s)
}
