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

	pieces []span
	recent int  // the piece that was found last
	ascii  bool // whether each byte is a character
}

// A Piece is a line without its end, or a part of a very long line. Working in
// pieces bounds both the cost of finding a column and the text that compiled
// code keeps for one instruction.
type Piece struct {
	File *File
	span
}

// A span holds no pointer, so that Go's collector passes over a file's many.
type span struct {
	Start, end Pos
	Line       int32
	Column     int32 // of the first character, from 1
}

// Text returns the text of the piece.
func (p Piece) Text() string { return p.File.Text[p.Start-p.File.Base : p.end-p.File.Base] }

// pieceLength is the most characters in a piece.
const pieceLength = 200

// Add appends a file to the set.
func (s *Set) Add(name, text string, classic bool) *File {
	f := &File{Name: name, Text: text, Classic: classic, Base: s.End() + 1}
	s.files = append(s.files, f)
	return f
}

// End returns the position of the end of the last file.
func (s *Set) End() Pos {
	if len(s.files) == 0 {
		return 0
	}
	last := s.files[len(s.files)-1]
	return last.Base + Pos(len(last.Text))
}

// FileOf returns the file that holds pos.
func (s *Set) FileOf(pos Pos) *File {
	return s.files[sort.Search(len(s.files), func(i int) bool { return s.files[i].Base > pos })-1]
}

// Locate returns the piece that holds pos, and the column of pos in its line.
func (s *Set) Locate(pos Pos) (piece Piece, column int32) {
	f := s.FileOf(pos)
	if f.pieces == nil {
		f.cut()
	}
	piece = Piece{f, f.pieces[f.find(pos)]}
	if f.ascii {
		return piece, piece.Column + int32(pos-piece.Start)
	}
	return piece, piece.Column + int32(utf8.RuneCountInString(f.Text[piece.Start-f.Base:pos-f.Base]))
}

// find returns the index of the piece that holds pos. A compiler asks mostly for
// the piece that it had last, or the next.
func (f *File) find(pos Pos) int {
	after := func(i int) bool { return i >= len(f.pieces) || f.pieces[i].Start > pos }
	switch {
	case after(f.recent) || !after(f.recent+2):
		f.recent = sort.Search(len(f.pieces), after) - 1
	case !after(f.recent + 1):
		f.recent++
	}
	return f.recent
}

// cut divides the file into pieces. An empty line holds no word and gets none,
// except that the start and the end of the file always have one.
func (f *File) cut() {
	// Blank lines must not make the guess large.
	f.pieces = make([]span, 0, 2+min(strings.Count(f.Text, "\n"), len(f.Text)/4)+len(f.Text)/pieceLength)
	f.ascii = utf8.RuneCountInString(f.Text) == len(f.Text)
	start, number := f.Base, int32(0)
	for line := range strings.SplitSeq(f.Text, "\n") {
		number++
		edge := start == f.Base || int(start-f.Base) == len(f.Text)
		for column := int32(1); line != "" || edge; column += pieceLength {
			n := prefixLength(line, pieceLength)
			f.pieces = append(f.pieces, span{start, start + Pos(n), number, column})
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

// IsClassic reports whether a file is classic by its name.
func IsClassic(name string) bool {
	return strings.HasSuffix(name, ".S") || strings.HasSuffix(name, ".s")
}
