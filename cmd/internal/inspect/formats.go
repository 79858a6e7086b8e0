package inspect

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/printable"
	"github.com/pvm/pvm/pstore"
)

// WriteText writes a tree with a line for each value.
func WriteText(w io.Writer, root *Node) error {
	out := bufio.NewWriter(w)
	root.writeText(out, "")
	return out.Flush()
}

func (n *Node) writeText(out io.Writer, indent string) {
	line, page := n.Text, n.Page
	if page != nil && page.Kind == String {
		line = fmt.Sprintf("string of %d bytes", page.Count)
	}
	if n.Label != "" {
		line = n.Label + ": " + line
	}
	if n.Object != 0 {
		line += " " + KeyPath(n.Object)
	}
	if n.Variable != 0 {
		line += " (variable " + KeyPath(n.Variable) + ")"
	}
	if n.Repeat != "" {
		line += " <" + string(n.Repeat) + ">"
	} else if n.Object != 0 && page == nil {
		line += " ..."
	}
	fmt.Fprintf(out, "%s%s\n", indent, printable.Line(line))
	if page == nil {
		return
	}
	indent += "  "
	text := page.Text
	if page.Source != nil {
		text = page.Source.Text
	}
	for line := range strings.Lines(text) {
		fmt.Fprintf(out, "%s| %s\n", indent, printable.Line(strings.TrimSuffix(line, "\n")))
	}
	for _, child := range n.Children {
		child.writeText(out, indent)
	}
	if page.Next != "" {
		fmt.Fprintf(out, "%s... more, from %s\n", indent, printable.Line(page.Next))
	}
}

// A jsonObject is the JSON form of an object. Each value within it is another,
// or is plain, and so they have the type any.
type jsonObject struct {
	Object  pstore.Key `json:"object,omitempty"`
	Locked  string     `json:"locked,omitempty"`
	Repeat  Repeat     `json:"repeat,omitempty"`
	Kind    Kind       `json:"kind,omitempty"`
	Class   string     `json:"class,omitempty"`
	Summary string     `json:"summary,omitempty"`
	Count   *int64     `json:"count,omitempty"`

	Text      string         `json:"text,omitempty"`
	Source    *Source        `json:"source,omitempty"`
	Fields    map[string]any `json:"fields,omitempty"`
	Variables map[string]any `json:"variables,omitempty"`
	First     any            `json:"first_index,omitempty"`
	Elements  []any          `json:"elements,omitempty"`
	Entries   []jsonEntry    `json:"entries,omitempty"`
	Next      string         `json:"next,omitempty"`
}

type jsonEntry struct {
	Key       any    `json:"key"`
	KeyObject string `json:"key_object,omitempty"`
	Value     any    `json:"value"`
}

// WriteJSON writes a tree as one JSON value.
func WriteJSON(w io.Writer, root *Node) error { return EncodeJSON(w, root.json()) }

// EncodeJSON writes any value as indented JSON that is safe to print.
func EncodeJSON(w io.Writer, value any) error {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return err
	}
	_, err := w.Write(printable.JSON(text.Bytes()))
	return err
}

func (n *Node) json() any {
	if n.Locked != "" {
		return jsonObject{Locked: n.Locked}
	} else if n.Object == 0 {
		return n.plain
	}
	o, page := jsonObject{Object: n.Object, Repeat: n.Repeat, Summary: n.Text}, n.Page
	if page == nil {
		return o
	}
	o.Kind, o.Class, o.Text, o.Source, o.Next = page.Kind, page.Class, page.Text, page.Source, page.Next
	if page.Kind.IsCollection() || page.Kind.IsText() {
		o.Count = &page.Count
	}
	o.Fields, o.Variables = map[string]any{}, map[string]any{}
	for _, child := range n.Children {
		switch value := child.json(); page.Kind {
		case Structure:
			o.Fields[unquote(child.Step)] = value
		case Procedure:
			o.Variables[unquote(child.Step)] = value
		case Vector, List:
			o.First, o.Elements = n.Children[0].key, append(o.Elements, value)
		default:
			entry := jsonEntry{Key: child.key, Value: value}
			if strings.HasPrefix(child.Step, keyMark) {
				entry.KeyObject = child.Step
			}
			o.Entries = append(o.Entries, entry)
		}
	}
	return o
}

// WriteDOT writes a tree as a Graphviz graph: a box for each object, holding its
// plain members, and an arrow for each pointer.
func WriteDOT(w io.Writer, root *Node) error {
	out := bufio.NewWriter(w)
	fmt.Fprint(out, "digraph store {\n  rankdir=LR;\n  node [shape=box, style=rounded, fontname=monospace];\n  edge [fontname=monospace];\n")
	root.writeDOT(out)
	fmt.Fprint(out, "}\n")
	return out.Flush()
}

func (n *Node) writeDOT(out io.Writer) {
	lines := []string{n.Text}
	if n.Object != 0 {
		lines[0] += " " + KeyPath(n.Object)
	}
	for _, child := range n.Children {
		if child.Object == 0 {
			lines = append(lines, child.Label+": "+child.Text)
			continue
		}
		fmt.Fprintf(out, "  n%d -> n%d [label=\"%s\"];\n", n.Object, child.Object, dotText(child.Label))
		if child.Repeat == "" {
			child.writeDOT(out)
		}
	}
	if n.Object != 0 && (n.Page == nil || n.Page.Next != "") {
		lines = append(lines, "...")
	}
	// Graphviz bounds the length of a string, but not of a sum of them.
	for i, line := range lines {
		lines[i] = `"` + dotText(line) + `\l"`
	}
	fmt.Fprintf(out, "  n%d [label=%s];\n", n.Object, strings.Join(lines, " + "))
}

// dotText escapes text for a quoted label, in which Graphviz would otherwise
// expand \N and the like, and HTML's entities. It does not wrap lines, so a long one is cut.
func dotText(text string) string {
	const widest = 80
	if utf8.RuneCountInString(text) > widest {
		text = fmt.Sprintf("%.*s...", widest, text)
	}
	text = strings.ReplaceAll(printable.Line(text), `\`, `\\`)
	return strings.ReplaceAll(strings.ReplaceAll(text, `"`, `\"`), "&", "&amp;")
}
