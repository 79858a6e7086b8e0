package tests

import (
	"fmt"
	"go/types"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/tools/go/packages"

	"github.com/pvm/pvm/stdlib"
)

// TestExportedAPI compares every name that other modules or programs can use with
// api.txt. A release promises each line of it, so lines may only be added, by -update.
func TestExportedAPI(t *testing.T) {
	const listing = "testdata/api.txt"
	loaded, err := packages.Load(&packages.Config{Mode: packages.NeedName | packages.NeedTypes}, module+"/...")
	if err != nil || packages.PrintErrors(loaded) > 0 {
		t.Fatalf("cannot load the packages: %v", err)
	}
	var got []string
	for _, p := range loaded {
		if p.Name != "main" && !strings.Contains(p.PkgPath, "/internal/") {
			got = append(got, exported(p.Types)...)
		}
	}
	for _, s := range stdlib.Standards() {
		for _, declaration := range s.Declarations() {
			got = append(got, "standard: "+declaration)
		}
	}
	slices.Sort(got)
	text, err := os.ReadFile(listing)
	if err != nil {
		t.Fatal(err)
	}
	want := strings.Split(strings.TrimSpace(string(text)), "\n")
	if *update {
		want = slices.Compact(slices.Sorted(slices.Values(append(want, got...))))
		if err := os.WriteFile(listing, []byte(strings.Join(want, "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("the exported API differs from %s (-listed +found):\n%s", listing, diff)
	}
}

// exported returns a line for each exported name, field and method of a package.
func exported(p *types.Package) (lines []string) {
	short := func(other *types.Package) string {
		if other == p {
			return ""
		}
		return other.Name()
	}
	add := func(format string, args ...any) {
		lines = append(lines, strings.TrimPrefix(p.Path(), strings.TrimSuffix(module, "pvm"))+": "+fmt.Sprintf(format, args...))
	}
	for _, name := range p.Scope().Names() {
		obj := p.Scope().Lookup(name)
		if !obj.Exported() {
			continue
		}
		if _, isType := obj.(*types.TypeName); !isType {
			add("%s", types.ObjectString(obj, short))
			continue
		}
		receiver := types.Type(types.NewPointer(obj.Type()))
		switch underlying := obj.Type().Underlying().(type) {
		case *types.Struct:
			add("type %s struct", name)
			for field := range underlying.Fields() {
				if field.Exported() {
					add("type %s, field %s %s", name, field.Name(), types.TypeString(field.Type(), short))
				}
			}
		case *types.Interface:
			add("type %s interface", name)
			receiver = obj.Type()
		default:
			add("type %s %s", name, types.TypeString(underlying, short))
		}
		for method := range types.NewMethodSet(receiver).Methods() {
			if m := method.Obj(); m.Exported() {
				add("type %s, method %s%s", name, m.Name(), strings.TrimPrefix(types.TypeString(m.Type(), short), "func"))
			}
		}
	}
	return lines
}
