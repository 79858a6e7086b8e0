package inspect

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/pstore"
)

func newStore(t *testing.T, source string) engine.Config {
	c := engine.Config{Store: filepath.Join(t.TempDir(), "s")}
	enginetest.Expect(t, c, source, "")
	return c
}

func view(t *testing.T, c engine.Config, unlocked bool, use func(*Viewer)) {
	t.Helper()
	file, err := pstore.Open(c.Store, pstore.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if err := View(t.Context(), file, func(pstore.Key) bool { return unlocked }, func(v *Viewer) error { use(v); return nil }); err != nil {
		t.Fatal(err)
	}
}

func TestPagesCoverATableAndEveryStepLeadsBack(t *testing.T) {
	c := newStore(t, `let long := "" ; for i = 1 to 300 do long := long ++ "é"
		for i = 1 to 100 do {
			i.enter( i - 50,root(),int.box( i ) )
			s.enter( iformat( i ),root(),int.box( i ) )
			s.enter( long ++ iformat( i ),root(),int.box( i ) )
			s.enter( code( i ),root(),int.box( i ) ) }
		s.enter( "",root(),int.box( 0 ) ) ; commit()`)
	view(t, c, false, func(v *Viewer) {
		root, seen := v.Resolve(Path{"main"}).Object, int64(0)
		for o := v.Page(root, "", 7); ; o = v.Page(root, o.Next, 7) {
			for _, m := range o.Members {
				seen++
				path, err := ParsePath("main/" + m.Step)
				if err != nil || v.Resolve(path).Object != m.Object || v.Why(Path{KeyPath(m.Object)}).Path != path.String() {
					t.Fatalf("step %s does not lead to %d: %v", m.Step, m.Object, err)
				}
			}
			if o.Next == "" {
				if seen != o.Count || seen < 390 {
					t.Errorf("saw %d entries of %d", seen, o.Count)
				}
				return
			}
		}
	})
}

func TestPagesOfAStringJoinUp(t *testing.T) {
	c := newStore(t, `let s := "" ; for i = 1 to 500 do s := s ++ "€" ; s.enter( "s",root(),string.box( s ) ) ; commit()`)
	view(t, c, false, func(v *Viewer) {
		key := v.Resolve(Path{"main", "s", "string.value"}).Object
		o := v.Page(key, "", 1)
		runes := []rune(o.Text)
		for o.Next != "" {
			o = v.Page(key, o.Next, 1)
			runes = append(runes, []rune(o.Text)...)
		}
		if string(runes) != strings.Repeat("€", 500) {
			t.Errorf("got %q", string(runes))
		}
	})
}

func TestWhyKeepsTheEndsOfALongChain(t *testing.T) {
	c := newStore(t, `structure link( pntr next ) ; let last = link( nil ) ; let p := last
		for i = 2 to 40000 do p := link( p )
		s.enter( "list",root(),p ) ; s.enter( "last",root(),last ) ; commit()`)
	var last pstore.Key
	view(t, c, false, func(v *Viewer) { last = v.Resolve(Path{"main", "last"}).Object })
	enginetest.Expect(t, c, `s.enter( "last",root(),nil ) ; commit()`, "")
	view(t, c, false, func(v *Viewer) {
		r := v.Why(Path{KeyPath(last)})
		total := len(r.Hops)
		for _, hop := range r.Hops {
			total += hop.Omitted
		}
		if total != 40001 || len(r.Hops) > 2*chainEnd || r.Hops[len(r.Hops)-1].Object != last || r.Path != "" {
			t.Errorf("%d hops stand for %d", len(r.Hops), total)
		}
	})
}

// Whatever key is tried, in whatever format, the secret shows only with the password.
func TestNoKeyLeaksASecret(t *testing.T) {
	const fill = `let vault = create.database( "vault","sesame" )
		let long := "" ; for i = 1 to 40 do long := long ++ "swordfish"
		s.enter( "swordfish",vault,string.box( long ) ) ; commit()
		`
	lent := newStore(t, fill+`s.enter( "lent",root(),s.lookup( "swordfish",vault ) ) ; commit()`)
	dropped := newStore(t, fill+`drop.database( "vault","sesame" )`)
	copied := newStore(t, fill)
	program, err := engine.Compile("run.psa", []byte(`let vault = open.database( "vault","sesame","read" )
		let copy = string.box( s.lookup( "swordfish",vault )( string.value )( 1|9 ) )
		checkpoint() ; write 1 div length( "" ),copy( string.value )`), engine.CompilerOptions(false, true, nil))
	if err != nil {
		t.Fatal(err)
	}
	enginetest.With(copied, func(e *engine.Engine) error { return e.RunDurably(t.Context(), "job", 0, "run.psa", program) })

	everything := func(c engine.Config, unlocked bool) string {
		var out strings.Builder
		view(t, c, unlocked, func(v *Viewer) {
			var keys []pstore.Key
			for key, err := range v.Store.Keys(0) {
				fault.Check(err)
				keys = append(keys, key)
			}
			for _, key := range keys {
				path := Path{KeyPath(key)}
				for _, read := range []func(){
					func() { fmt.Fprintf(&out, "%+v", v.Why(path)) },
					func() {
						tree := v.Tree(v.Resolve(path), Limits{Depth: 9, Members: 99})
						fault.Check(errors.Join(WriteText(&out, tree), WriteJSON(&out, tree), WriteDOT(&out, tree)))
					},
				} {
					err := fault.Try(read)
					if _, locked := errors.AsType[*LockedError](err); err != nil && !locked && !errors.Is(err, ErrNotFound) {
						t.Errorf("object %d: %v", key, err)
					}
				}
			}
		})
		return out.String()
	}
	for name, c := range map[string]engine.Config{"lent": lent, "dropped": dropped, "copied": copied} {
		if strings.Contains(everything(c, false), "swordfish") {
			t.Errorf("%s: the secret shows", name)
		}
	}
	if !strings.Contains(everything(lent, true), "swordfish") || !strings.Contains(everything(copied, true), `string.value: "swordfish"`) {
		t.Error("the secret does not show with the password")
	}
	if !strings.Contains(everything(copied, false), "Run:job") {
		t.Error("why does not name the saved run")
	}
}

func FuzzParsePath(f *testing.F) {
	for _, seed := range []string{"main/a/3", `"a/b"/""`, "#12/", `"`, "\xff", "-7"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if path, err := ParsePath(text); err == nil {
			if again, err := ParsePath(path.String()); err != nil || !slices.Equal(again, path) {
				t.Errorf("%q became %q: %v", path, again, err)
			}
		}
		if path, err := ParsePath("db/" + Step(text)); err != nil || len(path) != 2 || unquote(path[1]) != text {
			t.Errorf("the step for %q reads as %q: %v", text, path, err)
		}
	})
}

func TestPasswordsGuardPlacedObjects(t *testing.T) {
	c := newStore(t, `structure body( int mass ; pntr moon )
		let sky = create.database( "sky","secret" ) ; let bodies = extent.placed( sky,"" ) ; let star = body( 1,body( 2,nil ) )
		extent.add( bodies,star ) ; s.enter( "bodies",sky,bodies ) ; commit()
		s.enter( "star",root(),star ) ; commit()`)
	file, err := pstore.Open(c.Store, pstore.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	for _, unlocked := range []bool{false, true} {
		err := View(t.Context(), file, func(pstore.Key) bool { return unlocked }, func(v *Viewer) error {
			v.Why(Path{"main", "star", "moon"})
			return nil
		})
		if locked, ok := errors.AsType[*LockedError](err); unlocked && err != nil || !unlocked && (!ok || locked.Database != "sky") {
			t.Errorf("unlocked is %v, and the error is %v", unlocked, err)
		}
	}
}
