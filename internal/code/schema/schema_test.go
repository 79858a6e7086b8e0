package schema

import (
	"testing"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
)

// JSON and CSV must see a stored object as a selection would, though each has its own code for the rule.
func TestSourcesMatchAsSelectionDoes(t *testing.T) {
	declared := &Class{Name: "person", Fields: []Field{{Name: "friend", Type: types.Named("person")}, {Name: "age", Type: types.Int, Default: &Default{}}}}
	selection := bytecode.Declaration{Class: declared.Erased(), Defaults: []bytecode.Default{{Field: 1}}}
	for description, want := range map[string]bool{
		"person( pntr friend ; int age )":               true,
		"person( int age ; string name ; pntr friend )": true,
		"person( pntr friend )":                         true,
		"person( int age )":                             false,
		"person( pntr friend ; real age )":              false,
		"person( string friend ; int age )":             false,
		"animal( pntr friend ; int age )":               false,
	} {
		own, err := types.ParseClass(description)
		if err != nil {
			t.Fatal(err)
		}
		if _, matches := declared.Sources(own); matches != want || selection.Accepts(own) != want {
			t.Errorf("%s: Sources gives %v and Accepts %v, but both should give %v", description, matches, selection.Accepts(own), want)
		}
	}
}
