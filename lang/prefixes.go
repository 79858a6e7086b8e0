package lang

import (
	"cmp"
	"slices"

	"github.com/pvm/pvm/internal/code/outline"
	"github.com/pvm/pvm/internal/code/source"
)

// A prefixMention is one of an import's prefix, in the import or at the start of a name.
type prefixMention struct {
	pos      source.Pos
	text     string
	declares bool
}

// prefixMentions gives the imports of one file, with those that it includes, an entity for each prefix.
func (s *survey) prefixMentions() (list []outline.Mention) {
	type identity struct {
		home *environment
		text string
	}
	entities := map[identity]*outline.Entity{}
	for _, m := range s.prefixes {
		id := identity{s.homes[s.Sources.FileOf(m.pos)], m.text}
		if entities[id] == nil && m.declares {
			entities[id] = &outline.Entity{Name: m.text, Kind: outline.Prefix, Pos: m.pos, Outermost: true}
		}
		if e := entities[id]; e != nil {
			list = append(list, outline.Mention{Pos: m.pos, End: m.pos + source.Pos(len(m.text)), Of: e})
		}
	}
	slices.SortFunc(list, func(a, b outline.Mention) int { return cmp.Compare(a.Pos, b.Pos) })
	return slices.Compact(list)
}
