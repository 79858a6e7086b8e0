package extent_test

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/testkit/soak"
	"github.com/pvm/pvm/pstore"
)

// The programs keep every object in the root table, by id, whether or not it is a
// member. They write digests, which depend on order.
const prelude = `structure person( int id,age ; string name ; real height ; pntr friend ; bool odd )
structure pet( string name ; int age,id )
procedure e( int n -> pntr ) ; i.lookup( -n,root() )
procedure p( int n -> pntr ) ; i.lookup( n,root() )
procedure text( int n -> string ) ; fformat( 1,500,0 )( 1|n )
procedure make( int n,years,size )
   i.enter( n,root(),if n rem 7 = 0 then pet( text( size ),years,n ) else person( n,years,text( size ),n / 2,if n rem 3 = 0 then root() else nil,true ) )
procedure decade( pntr q -> int ) ; q( age ) div 10
procedure report( int n ; bool with.rows )
begin
   let d := 0
   procedure note( int v -> bool ) ; { d := ( d * 31 + v ) rem 1000003 ; true }
   write cardinality( e( n ) )," ",extent.ints( e( n ),"age",note ) + extent.strings( e( n ),"name",proc( string s -> bool ) ; note( length( s ) ) )
   write " ",extent.scan( e( n ),proc( pntr q -> bool ) ; note( q( id ) ) and note( q( age ) ) and q = p( q( id ) ) )
   if with.rows do for r = 0 to 3 do write " ",extent.rows( e( n ),r,proc( pntr q -> bool ) ; note( q( id ) ) )
   write " ",d,"'n"
end
`

type item struct{ age, size int }

// A model is two extents, which may share members, as slices of ids.
type model struct {
	items      []item // by id
	members    [2][]int
	fragmented [2]bool
}

func (m model) clone() model {
	m.items, m.members = slices.Clone(m.items), [2][]int{slices.Clone(m.members[0]), slices.Clone(m.members[1])}
	return m
}

func (m *model) report(n int) string {
	d, ids := 0, m.members[n]
	note := func(v int) { d = (d*31 + v) % 1000003 }
	for _, id := range ids {
		note(m.items[id].age)
	}
	for _, id := range ids {
		note(m.items[id].size)
	}
	for _, id := range ids {
		note(id)
		note(m.items[id].age)
	}
	line := fmt.Sprint(len(ids), 2*len(ids), len(ids))
	for row := 0; row < 4 && m.fragmented[n]; row++ {
		count := 0
		for _, id := range ids {
			if m.items[id].age/10 == row {
				note(id)
				count++
			}
		}
		line += fmt.Sprint(" ", count)
	}
	return fmt.Sprintln(line, d)
}

// step makes a random change, and returns it as a statement.
func (m *model) step(r *rand.Rand, bulk int) string {
	n, id := r.IntN(4)/3, r.IntN(len(m.items))
	e, members := fmt.Sprintf("e( %d )", n+1), &m.members[n]
	switch r.IntN(10) {
	case 0:
		first, size := len(m.items), []int{3, 40, 300}[r.IntN(3)]
		for range 1 + r.IntN(bulk) {
			*members, m.items = append(*members, len(m.items)), append(m.items, item{len(m.items) * 13 % 40, size})
		}
		return fmt.Sprintf("for n = %d to %d do { make( n,n * 13 rem 40,%d ) ; extent.add( %s,p( n ) ) }", first, len(m.items)-1, size, e)
	case 1, 2:
		if !slices.Contains(*members, id) {
			*members = append(*members, id)
		}
		return fmt.Sprintf("extent.add( %s,p( %d ) )", e, id)
	case 3:
		last := min(id+r.IntN(bulk), len(m.items)-1)
		*members = slices.DeleteFunc(*members, func(member int) bool { return id <= member && member <= last })
		return fmt.Sprintf("for n = %d to %d do extent.remove( %s,p( n ) )", id, last, e)
	case 4:
		slices.SortStableFunc(*members, func(a, b int) int { return cmp.Compare(m.items[a].age%7, m.items[b].age%7) })
		return fmt.Sprintf("extent.sort( %s,proc( pntr a,b -> bool ) ; a( age ) rem 7 < b( age ) rem 7 )", e)
	case 5, 6:
		m.fragmented[n] = true
		slices.SortStableFunc(*members, func(a, b int) int { return cmp.Compare(m.items[a].age/10, m.items[b].age/10) })
		return fmt.Sprintf("extent.fragment( %s,%q,decade )", e, []string{"", "age", "age|name", "name,id|age"}[r.IntN(4)])
	}
	m.items[id] = item{r.IntN(40), 3 + r.IntN(400)}
	return fmt.Sprintf("p( %d )( age ) := %d ; p( %[1]d )( name ) := text( %[3]d )", id, m.items[id].age, m.items[id].size)
}

func newStore(t testing.TB) engine.Config {
	return engine.Config{Store: filepath.Join(t.TempDir(), "test.store")}
}

func faults(t *testing.T, c engine.Config) (found []string) {
	t.Helper()
	file, err := pstore.Open(c.Store, pstore.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if _, err := engine.Check(file, func(err error) { found = append(found, err.Error()) }); err != nil {
		t.Fatal(err)
	}
	return found
}

func TestAgainstSlices(t *testing.T) {
	for seed := range soak.Pick[uint64](4, 12) {
		r, c, bulk := rand.New(rand.NewPCG(seed, 8)), newStore(t), 10
		switch seed % 4 {
		case 0:
			c.Stress, bulk = true, 4
		case 1:
			c.Heap, bulk = 1<<20, 2500
		}
		enginetest.Expect(t, c, prelude+"i.enter( -1,root(),extent() ) ; i.enter( -2,root(),extent() ) ; make( 0,0,3 ) ; commit()", "")
		committed := model{items: []item{{0, 3}}}
		for range 4 {
			var source, want strings.Builder
			m := committed.clone()
			for range 25 {
				fmt.Fprintln(&source, m.step(r, bulk))
				switch r.IntN(10) {
				case 0, 1, 2:
					committed = m.clone()
					source.WriteString("commit()\n")
				case 3:
					m = committed.clone()
					source.WriteString("rollback()\n")
				}
				if n := r.IntN(6); n < 2 {
					fmt.Fprintf(&source, "report( %d,%t )\n", n+1, m.fragmented[n])
					want.WriteString(m.report(n))
				}
			}
			enginetest.Expect(t, c, prelude+source.String(), want.String())
			if found := faults(t, c); found != nil {
				t.Fatalf("seed %d: %q", seed, found)
			}
		}
	}
}

// probe adds every object that the model has, and removes them all, and then rolls
// back. The counts are right only if every member is found, and nothing else.
func (m *model) probe(n int) (source, want string) {
	source = fmt.Sprintf(`for n = 0 to %d do extent.add( e( %d ),p( n ) ) ; write cardinality( e( %[2]d ) )," "
		for n = 0 to %[1]d do extent.remove( e( %[2]d ),p( n ) ) ; write cardinality( e( %[2]d ) ),"'n" ; rollback()
		`, len(m.items)-1, n+1)
	return source, fmt.Sprintln(len(m.items), 0)
}

// steps makes up to three random changes, few of which move members.
func (m *model) steps(r *rand.Rand, bulk int) (source string) {
	for range 1 + r.IntN(3) {
		next := m.clone()
		if step := next.step(r, bulk); !strings.Contains(step, "sort") && !strings.Contains(step, "fragment") || r.IntN(6) == 0 {
			*m, source = next, source+step+"\n"
		}
	}
	return source
}

func withFile(t *testing.T, c engine.Config, use func(*pstore.File) error) {
	t.Helper()
	file, err := pstore.Open(c.Store, pstore.Options{})
	if err == nil {
		err = errors.Join(use(file), file.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
}

// TestAgainstSlicesBesideOthers has one process live through its own commits and
// rollbacks, and through others' commits, collections and restores.
func TestAgainstSlicesBesideOthers(t *testing.T) {
	for seed := range soak.Pick[uint64](4, 12) {
		r, c, bulk := rand.New(rand.NewPCG(seed, 9)), newStore(t), 10
		other := c
		switch seed % 6 {
		case 0:
			c.Stress, bulk = true, 3
		case 1:
			c.Heap, bulk = 1<<20, 1500
		}
		enginetest.Expect(t, other, prelude+"i.enter( -1,root(),extent() ) ; i.enter( -2,root(),extent() ) ; make( 0,0,3 ) ; commit()", "")
		var source, want strings.Builder
		var pauses enginetest.Pauses
		meanwhile := func(step func()) {
			pauses = append(pauses, step)
			source.WriteString("pause\n")
		}
		m := model{items: []item{{0, 3}}}
		var kept model
		var snapshot string
		for round := range 60 {
			switch choice := r.IntN(12); {
			case round%20 == 5:
				name := fmt.Sprint("s", round)
				kept, snapshot = m.clone(), name
				meanwhile(func() { withFile(t, c, func(f *pstore.File) error { _, err := f.CreateSnapshot(name); return err }) })
			case choice == 0 && snapshot != "":
				name := snapshot
				m = kept.clone()
				meanwhile(func() { withFile(t, c, func(f *pstore.File) error { return f.Restore(name) }) })
				steps := m.steps(r, bulk)
				meanwhile(func() { enginetest.Expect(t, other, prelude+steps+"commit()", "") })
			case choice == 1:
				meanwhile(func() { withFile(t, c, collect) })
			case choice < 5:
				source.WriteString(m.steps(r, bulk) + "commit()\n")
			default:
				if undone := m.clone(); choice < 9 {
					source.WriteString(undone.steps(r, bulk))
				}
				steps := m.steps(r, bulk)
				meanwhile(func() { enginetest.Expect(t, other, prelude+steps+"commit()", "") })
			}
			source.WriteString("rollback()\n")
			if n := r.IntN(4); n < 2 {
				probe, counts := m.probe(n)
				fmt.Fprintf(&source, "%sreport( %d,%t )\n", probe, n+1, m.fragmented[n])
				want.WriteString(counts + m.report(n))
			}
		}
		c.Stdin = &pauses
		enginetest.Expect(t, c, prelude+enginetest.Pause+source.String(), want.String())
		if found := faults(t, c); found != nil {
			t.Fatalf("seed %d: %q", seed, found)
		}
	}
}
