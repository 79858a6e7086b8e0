// Package markup fills the holes of an html"..." literal, and escapes each value for the place
// where it stands. Go's html/template does the work.
package markup

import (
	"errors"
	"fmt"
	"html/template"
	"io"
	"math"
	"strings"
)

// Hole stands for each clause in the text of a literal, as compiled code has it.
const Hole = "\x00"

// A Value is what goes in a hole: a string, an int64, a Real, a bool or a Trusted. In a
// script each is written as JavaScript would have it.
type Value any

// A Real is a number with the text that the language has for it.
type Real struct {
	Value float64
	Text  string
}

func (r Real) String() string { return r.Text }

// MarshalJSON gives the form that it has in a script.
func (r Real) MarshalJSON() ([]byte, error) {
	if math.IsNaN(r.Value) || math.IsInf(r.Value, 0) {
		return []byte("null"), nil
	}
	return []byte(r.Text), nil
}

// Trusted is HTML that goes in as it is, wherever elements may stand.
type Trusted = template.HTML

// A Template is a literal that is ready to be filled.
type Template struct{ parsed *template.Template }

// Parse checks a literal. It fails if there is a place in it that no escaping would make safe.
func Parse(text string) (*Template, error) {
	const left, right = Hole + "(", ")" + Hole
	var source strings.Builder
	pieces := strings.Split(text, Hole)
	for i, piece := range pieces {
		if i > 0 {
			fmt.Fprintf(&source, "%sindex . %d%s", left, i-1, right)
		}
		source.WriteString(piece)
	}
	parsed, err := template.New("html").Delims(left, right).Parse(source.String())
	if err == nil {
		// The places are worked out when it is first filled.
		err = parsed.Execute(io.Discard, make([]string, len(pieces)))
	}
	if refusal, ok := errors.AsType[*template.Error](err); ok {
		err = explain(refusal)
	}
	return &Template{parsed}, err
}

func explain(refusal *template.Error) error {
	if refusal.ErrorCode == template.ErrEndContext {
		return errors.New("this markup ends inside a tag, an attribute, a comment, a script or a style: end that in the same literal")
	}
	return fmt.Errorf("this markup cannot be escaped safely: %s", strings.ReplaceAll(refusal.Description, Hole, ""))
}

// Fill writes the literal with a value in each hole.
func (t *Template) Fill(w io.Writer, values []Value) error {
	for i, v := range values {
		if v == "" || v == Trusted("") {
			values[i] = template.HTMLAttr("") // or in place of an attribute it would be refused
		}
	}
	return t.parsed.Execute(w, values)
}
