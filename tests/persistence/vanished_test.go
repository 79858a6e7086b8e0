package persistence

// What a process holds can vanish from the store by a restore, or by a collector that heeds
// no signs. To have read or changed it is then a conflict, and the process keeps a copy.

import (
	"testing"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/testkit/soak"
	"github.com/pvm/pvm/pstore"
)

// heedlessCollector is a step that collects without seeing any other client's signs.
func heedlessCollector(t *testing.T) func(engine.Config) {
	return func(c engine.Config) {
		file, err := pstore.Open(c.Store, pstore.Options{})
		if err != nil {
			t.Fatal(err)
		}
		defer file.Close()
		if _, err := storegc.Collect(struct{ storegc.Store }{file}, nil, nil); err != nil {
			t.Fatal(err)
		}
	}
}

// On PostgreSQL the commit that learns of the restore is an offer.
func TestACommitStoresWhatHasVanishedUnderIt(t *testing.T) {
	t.Parallel()
	const names = "persistent a := nil ; persistent b := nil\n"
	onEachStore(t, 1, map[string]func(*testing.T, string){"restore": func(t *testing.T, store string) {
		c := engine.Config{Store: store}
		inTurn(another(t, names, ""), storeCommand(t, "snapshot", "before"), another(t, names+`a := string.box( "kept" )`, ""))(c)
		holder := c
		holder.Stdin = &enginetest.Pauses{func() { storeCommand(t, "restore", "before")(c) }}
		enginetest.Expect(t, holder, enginetest.Pause+names+"let x = a ; commit() ; pause ; b := x", "")
		inTurn(another(t, names+"write b( string.value )", "kept"), storeCommand(t, "check"))(c)
	}})
}

func storeCommand(t *testing.T, args ...string) func(engine.Config) {
	return func(c engine.Config) { clitest.Run(t, c.Store, clitest.Ample, append([]string{"store"}, args...)...) }
}

func inTurn(steps ...func(engine.Config)) func(engine.Config) {
	return func(c engine.Config) {
		for _, step := range steps {
			step(c)
		}
	}
}

// A vanishing is beside for a store with a box "b" and, from the source link, something
// under "a". That vanishes at the program's first pause, and the steps follow at the others.
type vanishing func(link, program, want string, steps ...func(engine.Config))

// eachVanishing runs a test once for each way in which objects vanish.
func eachVanishing(t *testing.T, test func(*testing.T, vanishing)) {
	for _, way := range []string{"restore", "collection"} {
		t.Run(way, func(t *testing.T) {
			remove := storeCommand(t, "restore", "before")
			if way == "collection" {
				remove = inTurn(another(t, `s.enter( "a",root(),nil ) ; commit()`, ""), heedlessCollector(t))
			}
			test(t, func(link, program, want string, steps ...func(engine.Config)) {
				t.Helper()
				prepare := inTurn(storeCommand(t, "snapshot", "before"), another(t, parted+link+"\ncommit()", ""))
				beside(t, `s.enter( "b",root(),int.box( 1 ) ) ; let side = create.database( "side","" )`, parted+"pause ; rollback() ; let x = a() ; let y = b() ; commit()\n"+program, want,
					append([]func(engine.Config){prepare, remove}, steps...)...)
			})
		})
	}
}

const linkBox = `s.enter( "a",root(),int.box( 1 ) )`

func TestToHaveUsedWhatVanishesIsAConflict(t *testing.T) {
	t.Parallel()
	eachVanishing(t, func(t *testing.T, vanish vanishing) {
		const finish = ` ; pause ; write outcome( commit() ),x( int.value ),y( int.value )`
		vanish(linkBox, `y( int.value ) := x( int.value ) + 1`+finish, "conflict 11")
		vanish(linkBox, `x( int.value ) := 2`+finish, "conflict 11")
		// Only to hold it is none.
		vanish(linkBox, `y( int.value ) := 2`+finish, "ok 12")
	})
}

func TestAVanishedValueIsCopiedWhole(t *testing.T) {
	t.Parallel()
	eachVanishing(t, func(t *testing.T, vanish vanishing) {
		for _, v := range soak.Pick(manyParted[2:], manyParted) {
			changes, stored := v.earlier+"\n"+v.later+"\n", func(want string) func(engine.Config) {
				return inTurn(collectors(t), another(t, parted+"let x = a() ; "+v.look, want))
			}
			// It can be stored again, and is then like any other.
			vanish(v.link(), `pause ; rollback() ; s.enter( "a",root(),x ) ; commit() ; pause
				{ `+changes+"} ; rollback() ; "+v.look+"\n"+changes+"commit() ; pause", v.first, stored(v.first), stored(v.last))
			// Until then it is a new object, which no rollback touches.
			vanish(v.link(), "pause ; rollback()\n"+changes+"rollback() ; "+v.look+` ; s.enter( "a",root(),x ) ; commit() ; pause`, v.last, stored(v.last))
			// The copy has none of the changes that the conflict has undone.
			vanish(v.link(), changes+"pause ; write outcome( commit() ) ; "+v.look, "conflict "+v.first)
			// The very commit that stores it may make the copy.
			vanish(v.link(), `pause ; y( int.value ) := 2 ; s.enter( "a",open.database( "side","","shared" ),x ) ; write outcome( commit() ) ; pause`, "ok ",
				another(t, parted+`let x = s.lookup( "a",open.database( "side","","read" ) ) ; `+v.look, v.first))
		}
	})
}

func TestEachHolderHasItsOwnCopy(t *testing.T) {
	t.Parallel()
	start, finish := holding(t, boxes+`let x = a() ; pause ; rollback() ; x( int.value ) := 2 ; s.enter( "a",root(),x ) ; commit()`)
	beside(t, twoBoxes, boxes+`let x = a() ; pause ; rollback() ; x( int.value ) := 3 ; pause ; rollback()
		s.enter( "b",root(),x ) ; commit() ; write x = a() ; pause`, "false",
		inTurn(start, another(t, `s.enter( "a",root(),nil ) ; commit()`, ""), heedlessCollector(t)), finish,
		another(t, boxes+"write a()( int.value ),b()( int.value )", "23"))
}

func TestALockOnWhatVanishesCanBeEnded(t *testing.T) {
	t.Parallel()
	eachVanishing(t, func(t *testing.T, vanish vanishing) {
		vanish(linkBox, `lock( x ) ; pause ; rollback() ; s.enter( "a",root(),x ) ; commit() ; unlock( x ) ; pause ; write x( int.value )`, "1",
			another(t, boxes+`lock( a() ) ; unlock( a() )`, ""))
	})
}

func TestARestoreTakesADatabaseAway(t *testing.T) {
	t.Parallel()
	const create = boxes + `pause ; let db = create.database( "late","" ) ; let x = int.box( 1 ) ; s.enter( "x",db,x ) ; commit()
		`
	snapshot, restore := storeCommand(t, "snapshot", "before"), storeCommand(t, "restore", "before")
	createAs := func(name string) func(engine.Config) {
		return another(t, `let db = create.database( "`+name+`","" ) ; s.enter( "x",db,int.box( 7 ) ) ; commit()`, "")
	}
	intact := func(name string) func(engine.Config) {
		return another(t, `let db = open.database( "`+name+`","","write" ) ; write cardinality( db ),s.lookup( "x",db )( int.value )`, "17")
	}
	// Another process can create a database both before the holder has moved, and after.
	for _, name := range []string{"late", "other"} {
		for _, steps := range [][2]func(engine.Config){{inTurn(restore, createAs(name)), intact(name)}, {restore, createAs(name)}} {
			beside(t, twoBoxes, create+`pause ; rollback() ; pause ; rollback()
				x( int.value ) := 2 ; write outcome( commit() ) ; rollback()
				s.enter( "y",db,x ) ; write outcome( commit() ) ; rollback()
				a()( int.value ) := 2 ; write outcome( commit() ) ; pause`, "no.database no.database ok ",
				snapshot, steps[0], steps[1], intact(name))
		}
	}
	// A change that was made before the restore is a conflict.
	beside(t, twoBoxes, create+`x( int.value ) := 2 ; pause ; write outcome( commit() ),x( int.value )`, "conflict 1", snapshot, restore)
	// What another database comes to reach lives on there.
	beside(t, twoBoxes, create+`pause ; rollback() ; s.enter( "a",root(),x ) ; commit() ; x( int.value ) := 2 ; write outcome( commit() ) ; pause`, "ok ",
		snapshot, restore, another(t, boxes+"write a()( int.value )", "2"))
}
