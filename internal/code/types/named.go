package types

import "strings"

// The checker knows the class of some pntrs, and spells such a type with a tag that
// stands for one declaration: pntr<person>, or pntr<person'2> for a second of that
// name. Bytecode and the store have only erased types.

const namedStart = string(Pntr) + "<"

// Named returns the pntr type with a tag.
func Named(tag string) Type { return Type(namedStart + tag + ">") }

// Tag returns the tag of a type that Named has made, and otherwise "".
func (t Type) Tag() string {
	if tag, ok := strings.CutPrefix(string(t), namedStart); ok {
		return tag[:len(tag)-1]
	}
	return ""
}

// IsPntr reports whether t is pntr, with a tag or without.
func (t Type) IsPntr() bool { return strings.HasPrefix(string(t), string(Pntr)) }

// Erased returns t without its tags.
func (t Type) Erased() Type { return t.Retagged(func(string) Type { return Pntr }) }

// Retagged returns t with each tagged pntr replaced by what the function gives for its tag.
func (t Type) Retagged(replace func(tag string) Type) Type {
	if strings.IndexByte(string(t), '<') < 0 {
		return t
	}
	var b strings.Builder
	for rest := string(t); rest != ""; {
		before, after, found := strings.Cut(rest, namedStart)
		tag, after, _ := strings.Cut(after, ">")
		if b.WriteString(before); found {
			b.WriteString(string(replace(tag)))
		}
		rest = after
	}
	return Type(b.String())
}

// NameOf returns the name in a tag.
func NameOf(tag string) string {
	name, _, _ := strings.Cut(tag, "'")
	return name
}

// IsTag reports whether s is a well-formed tag.
func IsTag(s string) bool { return IsName(strings.Replace(s, "'", "", 1)) }

// Tags returns the tag of each pntr in t, in order, with "" for one that has none.
func (t Type) Tags() (tags []string) {
	for rest := string(t); ; {
		_, after, found := strings.Cut(rest, string(Pntr))
		if !found {
			return tags
		}
		tag := ""
		if strings.HasPrefix(after, "<") {
			tag, after, _ = strings.Cut(after[1:], ">")
		}
		tags, rest = append(tags, tag), after
	}
}
