package engine

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/pvm/pvm/checkpoint"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A ClassUsage is the share of a store that one version of a class takes. What
// is not a structure has a Name in brackets, such as "(vector)".
type ClassUsage struct {
	Name        string `json:"name"`
	Description string `json:"description"`
	Count       int64  `json:"count"`
	// Bytes counts the objects' data, short strings included, and three bytes
	// for each reference.
	Bytes int64 `json:"bytes"`
}

// Classes counts the reachable objects by class, in order of name and then of
// description.
func (in *Inspector) Classes(store pstore.Whole) []ClassUsage {
	return census(context.Background(), store)
}

func census(ctx context.Context, store heap.Source) []ClassUsage {
	byDescriptor := map[pstore.Key]ClassUsage{}
	for obj := range checkpoint.Walk(store, pstore.RootKey, nil) {
		if ctx.Err() != nil {
			fault.Throw(context.Cause(ctx))
		} else if key := checkpoint.DescriptorOf(obj); key != 0 {
			byDescriptor[key] = byDescriptor[key].plus(1, int64(len(obj.Data)+3*len(obj.Refs)))
		}
	}
	merged := map[ClassUsage]ClassUsage{}
	var descriptor pstore.Object
	for key, usage := range byDescriptor {
		fault.Check(store.Load(key, &descriptor))
		kind := kindOf(string(descriptor.Data))
		if kind.Name == procedureName {
			code := ClassUsage{Name: "(code)", Description: "the code of procedures"}
			merged[code] = merged[code].plus(1, int64(len(descriptor.Data)))
		}
		merged[kind] = merged[kind].plus(usage.Count, usage.Bytes)
	}
	list := []ClassUsage{}
	for kind, usage := range merged {
		list = append(list, kind.plus(usage.Count, usage.Bytes))
	}
	slices.SortFunc(list, func(a, b ClassUsage) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Description, b.Description))
	})
	return list
}

func (u ClassUsage) plus(count, bytes int64) ClassUsage {
	u.Count += count
	u.Bytes += bytes
	return u
}

const procedureName = "(procedure)"

// kindOf names and describes the objects that have a descriptor.
func kindOf(descriptor string) ClassUsage {
	if descriptor != "" {
		text := descriptor[1:]
		switch whole := object.CollectionOf(descriptor); {
		case whole.IsList():
			return ClassUsage{Name: "(list)", Description: text}
		case whole.IsChannel():
			return ClassUsage{Name: "(channel)", Description: text}
		case whole.IsMap():
			return ClassUsage{Name: "(map)", Description: text}
		}
		switch object.Kind(descriptor[0]) {
		case object.StructureKind:
			name, _, _ := strings.Cut(text, "( ")
			return ClassUsage{Name: name, Description: text}
		case object.StringKind:
			return ClassUsage{Name: "(string)", Description: "string"}
		case object.VectorKind:
			return ClassUsage{Name: "(vector)", Description: text}
		case object.PagedKind:
			return ClassUsage{Name: "(vector)", Description: "paged " + text}
		case object.CellKind:
			return ClassUsage{Name: "(variable)", Description: strings.TrimPrefix(text, "&")}
		case object.ClosureKind:
			return ClassUsage{Name: procedureName, Description: "procedures, without their code"}
		case object.BuiltinKind:
			family, _, _ := strings.Cut(strings.ReplaceAll(text, ".", " "), " ")
			return ClassUsage{Name: "(" + family + ")", Description: text}
		}
	}
	return ClassUsage{Name: "(unknown)", Description: "of a kind that this version does not know"}
}
