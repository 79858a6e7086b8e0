package inspect

import (
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/pstore"
)

// The filters of the browser and of an export must pass the rows that a model does. A page may be asked
// to start anywhere, and must then have the last of the rows.
func FuzzFilter(f *testing.F) {
	c := engine.Config{Store: filepath.Join(f.TempDir(), "s")}
	enginetest.Expect(f, c, `structure item( string name ; int n ; real price ; list[ string ] tags )
		let items = list[ item ]() ; let by.price = map[ real,item ]() ; let by.name = map[ string,item ]()
		for i = 1 to 6 do append( items,item( $"Été {i}",i,i / 4,list[ string ]( $"a{i}","b" ) ) )
		for it in items do { by.price( it( price ) ) := it ; by.name( it( name ) ) := it }
		structure shop( list[ item ] a ; map[ real,item ] b ; map[ string,item ] c )
		s.enter( "shop",root(),shop( items,by.price,by.name ) ) ; commit()`, "")
	file, err := pstore.Open(c.Store, pstore.Options{})
	if err != nil {
		f.Fatal(err)
	}
	defer file.Close()
	columns := []string{"name", "n", "price", "tags"}
	for i, value := range []string{"éTÉ", "3", "5e-1", "a2", "1.", "Été 4"} {
		f.Add(uint8(i), value, i%4 == 0, []string{"3", "0.6", `"Été 2"`}[i%3])
	}
	f.Fuzz(func(t *testing.T, which uint8, value string, contains bool, from string) {
		filter := Filter{Column: columns[which%4], Value: value, Contains: contains}
		var want, got []struct{ N int }
		for i := 1; i <= 6; i++ {
			cells := [][]string{{fmt.Sprint("Été ", i)}, {fmt.Sprint(i)}, {[]string{"0.25", "0.5", "0.75", "1.0", "1.25", "1.5"}[i-1]}, {fmt.Sprint("a", i), "b"}}[which%4]
			x, err := strconv.ParseFloat(value, 64)
			if slices.Contains(cells, value) || !contains && filter.Column == "price" && err == nil && x == float64(i)/4 ||
				contains && slices.ContainsFunc(cells, func(cell string) bool { return strings.Contains(strings.ToLower(cell), strings.ToLower(value)) }) {
				want = append(want, struct{ N int }{i})
			}
		}
		err := View(t.Context(), file, func(pstore.Key) bool { return false }, func(v *Viewer) error {
			var out strings.Builder
			rows := v.Resolve(Path{"main", "shop", string("abc"[which%3])})
			v.Export(&out, rows, Export{Format: JSON, Filters: []Filter{filter}, Depth: DefaultDepth})
			if err := json.Unmarshal([]byte(out.String()), &got); err != nil || !slices.Equal(got, want) && !strings.HasPrefix(value, keyMark) {
				t.Errorf("%+v passes %v, not %v: %v", filter, got, want, err)
			}
			var all, last []pstore.Key
			for row := range v.Rows(rows.Object, "") {
				all = append(all, row.Object)
			}
			for row := range v.Rows(rows.Object, from) {
				last = append(last, row.Object)
			}
			if len(last) > len(all) || !slices.Equal(last, all[len(all)-len(last):]) {
				t.Errorf("from %q the rows are %v, of %v", from, last, all)
			}
			return nil
		})
		if f, ok := errors.AsType[*fault.Fault](err); ok && f.Fatal {
			t.Error(err)
		}
	})
}
