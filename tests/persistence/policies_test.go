package persistence

import (
	"encoding/binary"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/pstore"
)

const (
	placing = `structure body( int mass ; pntr moon )
		procedure attempt( proc() action ) ; try { action() ; write "ok " } catch e do write e( error.fault )," "
		procedure save ; commit()
		procedure sky( string mode -> pntr ) ; open.database( "sky","",mode )
		procedure bodies( string mode -> pntr ) ; s.lookup( "bodies",sky( mode ) )
		procedure first( pntr e -> pntr ) ; { let found := nil ; let calls = extent.scan( e,proc( pntr p -> bool ) ; { found := p ; false } ) ; found }
		procedure total( pntr e -> int ) ; { let sum := 0 ; let calls = extent.ints( e,"mass",proc( int n -> bool ) ; { sum := sum + n ; true } ) ; sum }
		procedure cut( pntr e ) ; extent.fragment( e,"mass",proc( pntr p -> int ) ; 0 )
		procedure make.sky( string password ; int count -> pntr )
		begin
		   let db = create.database( "sky",password ) ; let e = extent.placed( db,"servers=2 fetch=object" )
		   s.enter( "bodies",db,e )
		   for n = 1 to count do extent.add( e,body( n,body( 0,nil ) ) )
		   e
		end
		`
	smallSky      = placing + `s.enter( "star",root(),first( make.sky( "",3 ) ) )`
	placedPolicy  = "servers=2 fetch=object depth=0"
	defaultPolicy = "servers=all fetch=segment depth=0"
)

func TestPolicyText(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	for text, want := range map[string]string{
		"":                                     defaultPolicy,
		"servers=all depth=0 fetch=segment":    defaultPolicy,
		" depth=32   fetch=object servers=3,1": "servers=1,3 fetch=object depth=32",
		"servers=1-2,64,5-7,6,9-9":             "servers=1,2,5-7,9,64 fetch=segment depth=0",
		"servers=1-64":                         "servers=1-64 fetch=segment depth=0",
	} {
		for _, text := range []string{text, want} {
			enginetest.Expect(t, c, `set.policy( root(),"depth=1" ) ; set.policy( root(),"`+text+`" )`, "")
			enginetest.Expect(t, c, `write policy( root() )`, want)
		}
	}
	for advice, texts := range map[string][]string{
		"servers is all":   {"servers", "servers=", "servers=0", "servers=65", "servers=3-1", "servers=1,", "servers=1, 2", "servers=-1", "servers=1-2-3", "servers=all,1", "servers=+1"},
		"fetch is segment": {"fetch=page", "fetch"},
		"depth is a":       {"depth=33", "depth=-1", "depth=x", "depth=99999999999999999999", "depth=1,fetch=object"},
		"already":          {"depth=1 depth=1"},
		"its parts are":    {"width=2", "=", "Servers=1"},
	} {
		for _, text := range texts {
			if got := enginetest.Run(c, `set.policy( root(),"`+text+`" )`); got.Code() != "argument" || !strings.Contains(got.Err.Error(), advice) {
				t.Errorf("%q gives the error %v", text, got.Err)
			}
		}
	}
}

func TestPoliciesAreApartFromCommits(t *testing.T) {
	t.Parallel()
	story(t, placing,
		`s.enter( "lost",root(),table() ) ; set.policy( root(),"depth=3" )
		let e = extent.placed( root(),"" ) ; extent.add( e,body( 1,nil ) ) ; write policy( e ),"|"
		set.policy( e,"depth=4" ) ; rollback() ; write policy( e ),"|",cardinality( e ),cardinality( root() )`,
		defaultPolicy+"|servers=all fetch=segment depth=4|10",
		`write policy( root() ),cardinality( root() ),upb( databases() )`, "servers=all fetch=segment depth=301")
}

func TestWhatAPlacedExtentPlaces(t *testing.T) {
	t.Parallel()
	story(t, placing,
		`let db = create.database( "sky","" ) ; let old = body( 1,nil ) ; s.enter( "old",db,old ) ; commit()
		let e = extent.placed( db,"servers=2 fetch=object" ) ; s.enter( "bodies",db,e ) ; let new = body( 2,body( 0,extent() ) )
		extent.add( e,old ) ; extent.add( e,new ) ; s.enter( "new",db,new ) ; commit()`, "",
		`let db = sky( "shared" ) ; let new = s.lookup( "new",db )
		write policy( s.lookup( "old",db ) ),"|",policy( new ),"|",policy( new( moon ) ),"|"
		attempt( proc() ; set.policy( new( moon,moon ),"" ) )
		new( moon ) := body( 0,nil ) ; commit() ; set.policy( bodies( "shared" ),"depth=2" ) ; set.policy( db,"depth=1" ) ; write policy( new( moon ) )`,
		defaultPolicy+"|"+placedPolicy+"|"+placedPolicy+"|argument servers=all fetch=segment depth=2")
}

func TestPolicyRefusals(t *testing.T) {
	t.Parallel()
	story(t, placing,
		`attempt( proc() ; set.policy( table(),"" ) ) ; attempt( proc() ; write policy( table() ) ) ; attempt( proc() ; write policy( nil ) )
		let e = make.sky( "",1 ) ; s.enter( "plain",root(),extent() ) ; attempt( proc() ; write policy( s.lookup( "plain",root() ) ) ) ; commit()
		attempt( proc() ; set.policy( first( e ),"" ) ) ; attempt( proc() ; { let x = extent.placed( e,"" ) } )
		try set.policy( s.lookup( "plain",root() ),"" ) catch problem do write problem( error.explain )`,
		"argument argument nil argument argument argument this extent has no policy of its own; make one that has with extent.placed",
		`let db = sky( "read" ) ; let e = bodies( "read" )
		attempt( proc() ; set.policy( db,"" ) ) ; attempt( proc() ; set.policy( e,"" ) ) ; attempt( proc() ; { let x = extent.placed( db,"" ) } )
		drop.database( "sky","" ) ; attempt( proc() ; set.policy( e,"" ) )`, "read.only read.only read.only no.database ")
}

func TestPlacedObjectsBelongToTheirDatabase(t *testing.T) {
	t.Parallel()
	const change = `s.lookup( "star",root() )( mass ) := 7 ; `
	story(t, "", smallSky+" ; commit()", "",
		placing+change+`attempt( save ) ; let db = sky( "read" ) ; attempt( save ) ; write total( bodies( "shared" ) ) ; attempt( save )`, "read.only read.only 12ok ",
		placing+`drop.database( "sky","" ) ; `+change+`attempt( save )`, "ok ")

	var holder *job
	beside(t, smallSky, placing+`let e = bodies( "shared" ) ; pause ; `+change+`attempt( save ) ; attempt( proc() ; set.policy( e,"" ) ) ; pause ; attempt( save )`, "locked locked ok ",
		func(c engine.Config) {
			holder = jobs{t, c.Store}.command("-e", placing+`let db = sky( "write" ) ; write "held'n" ; flush( s.o ) ; let line = read.a.line`).says("held")
		}, func(engine.Config) { holder.tell("").ends("") })
	beside(t, smallSky, placing+`let db = sky( "shared" ) ; `+change+`pause ; attempt( save )`, "conflict ", another(t, `drop.database( "sky","" )`, ""))
}

func TestOrdinaryCommitsLeavePoliciesUnread(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	enginetest.Expect(t, c, smallSky+" ; commit()", "")
	for source, want := range map[string]int{
		`for i = 1 to 3 do { i.enter( i,root(),table() ) ; i.enter( i,sky( "shared" ),table() ) ; commit() } ; write total( bodies( "read" ) ) > 0`: 0,
		`for i = 1 to 3 do { first( bodies( "shared" ) )( mass ) := i ; commit() } ; write true`:                                                    1,
	} {
		file, err := pstore.Open(c.Store, pstore.Options{})
		if err != nil {
			t.Fatal(err)
		}
		store := &policyCounter{Store: file}
		if enginetest.Expect(t, engine.Config{Opened: store}, placing+source, "true"); store.loads != want {
			t.Errorf("%s\nloads the policies %d times, and not %d", source, store.loads, want)
		}
	}
}

type policyCounter struct {
	pstore.Store
	loads int
}

func (s *policyCounter) Load(key pstore.Key, obj *pstore.Object) error {
	if key == pstore.PoliciesKey {
		s.loads++
	}
	return s.Store.Load(key, obj)
}

// TestFragmentingAPlacedExtent tells that members are in columns by a scan that loads none.
func TestFragmentingAPlacedExtent(t *testing.T) {
	t.Parallel()
	for name, source := range map[string]string{
		"new":                    `cut( make.sky( "",500 ) )`,
		"committed":              `let e = make.sky( "",500 ) ; commit() ; cut( e )`,
		"the database's members": `let e = make.sky( "",0 ) ; let db = sky( "write" ) ; for n = 1 to 500 do i.enter( n,db,body( n,nil ) ) ; commit() ; for n = 1 to 500 do extent.add( e,i.lookup( n,db ) ) ; cut( e )`,
	} {
		c := newStore(t)
		enginetest.Expect(t, c, placing+source+" ; commit()", "")
		if stats := enginetest.Expect(t, c, placing+`write total( bodies( "read" ) )`, "125250"); stats.ObjectsFaulted > 50 {
			t.Errorf("%s: a column scan loads %d objects", name, stats.ObjectsFaulted)
		}
		enginetest.Expect(t, c, placing+`let e = bodies( "shared" ) ; extent.remove( e,first( e ) ) ; first( e )( mass ) := 0 ; commit() ; write total( e )`, "125247")
		clitest.Run(t, c.Store, clitest.Ample, "store", "check")
	}
}

func TestPasswordsGuardPlacedObjects(t *testing.T) {
	c := newStore(t)
	enginetest.Expect(t, c, placing+`s.enter( "star",root(),first( make.sky( "secret",1 ) ) ) ; commit()`, "")
	migration := writeFile(t, "migration.psa", `structure old = body( int mass ; pntr moon ) ; structure body( int weight )
		try set.policy( root(),"depth=1" ) catch e do write e( error.fault ),"'n"
		migrate old by proc( pntr p -> pntr ) ; body( 5 )`)
	t.Setenv("PVM_PASSWORD", "wrong")
	refused := jobs{t, c.Store}.command("migrate", migration).says("argument")
	if line, _ := refused.output.ReadString('\n'); !strings.Contains(line, `password of database "sky"`) {
		t.Errorf("a migration with the wrong password wrote %q", line)
	}
	t.Setenv("PVM_PASSWORD", "secret")
	clitest.Run(t, c.Store, clitest.Ample, "migrate", "--wait", "1m", migration)
	enginetest.Expect(t, c, `structure body( int weight ) ; let star = s.lookup( "star",root() ) ; write star( weight ),policy( star )`, "5"+placedPolicy)
}

func TestPlacingInADurableRun(t *testing.T) {
	t.Parallel()
	j := jobs{t, newStore(t).Store}
	run := j.command("run", "--durable", "job", "-e", placing+`procedure stop ; { checkpoint() ; write "saved'n" ; flush( s.o ) ; let line = read.a.line }
		let own = body( 10,nil ) ; commit() ; let e = make.sky( "",2 ) ; stop
		extent.add( e,own ) ; cut( e ) ; commit() ; own( mass ) := 20 ; stop
		commit() ; write total( e )," ",policy( own )`).says("saved")
	run.stop(os.Kill)
	j.command("resume", "job").says("saved").tell("").says("saved").stop(os.Kill)
	j.command("-e", placing+`write total( bodies( "write" ) )`).ends("13")
	j.command("resume", "job").says("saved").tell("").ends("23 " + placedPolicy)
	clitest.Run(t, j.store, clitest.Ample, "store", "check")
}

// editPolicies changes the stored policies behind the language's back, and unless
// lastGroup is 0, the last group given out.
func editPolicies(t *testing.T, store string, edit func(pstore.Policies) []byte, lastGroup uint64) {
	file, err := pstore.Open(store, pstore.Options{})
	if err != nil {
		t.Fatal(err)
	}
	objects := []pstore.Object{{}, {}}
	err = file.Load(pstore.RootKey, &objects[0])
	if objects[0].Data = slices.Clone(objects[0].Data); lastGroup != 0 {
		objects[0].Data = binary.AppendUvarint(nil, lastGroup)
	}
	err = errors.Join(err, file.Load(pstore.PoliciesKey, &objects[1]))
	policies, malformed := pstore.DecodePolicies(objects[1].Data)
	objects[1].Data = edit(policies)
	if err := errors.Join(err, malformed, file.Lock(t.Context()), file.Commit(pstore.Changes{Count: 2, Objects: func(yield func(*pstore.Object, error) bool) {
		_ = yield(&objects[0], nil) && yield(&objects[1], nil)
	}}), file.Close()); err != nil {
		t.Fatal(err)
	}
}

func TestTheLimitOnPolicies(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	enginetest.Expect(t, c, placing+`let e = make.sky( "",1 ) ; commit()`, "")
	editPolicies(t, c.Store, func(policies pstore.Policies) []byte {
		for group := pstore.Group(3); len(policies) < 4095; group++ {
			policies[group] = pstore.Policy{Owner: 1}
		}
		return policies.Encode()
	}, 5000)
	enginetest.Expect(t, c, placing+`procedure place ; { let e = extent.placed( root(),"" ) }
		set.policy( root(),"depth=1" ) ; attempt( place ) ; set.policy( root(),"" ) ; attempt( place ) ; attempt( place )
		drop.database( "sky","" ) ; attempt( place )`, "full ok full ok ")
	clitest.Run(t, c.Store, clitest.Ample, "store", "check")
}

func TestCheckingPolicies(t *testing.T) {
	t.Parallel()
	for want, data := range map[string][]byte{
		"is malformed":           {2, 0},
		"has not been made":      pstore.Policies{9: {Depth: 1}}.Encode(),
		"cannot be its database": pstore.Policies{2: {Owner: 2}}.Encode(),
	} {
		c := newStore(t)
		enginetest.Expect(t, c, smallSky+" ; commit()", "")
		editPolicies(t, c.Store, func(pstore.Policies) []byte { return data }, 0)
		file, err := pstore.Open(c.Store, pstore.Options{})
		if err != nil {
			t.Fatal(err)
		}
		var faults []error
		_, err = engine.Check(file, func(fault error) { faults = append(faults, fault) })
		if file.Close(); err != nil || len(faults) != 1 || !strings.Contains(faults[0].Error(), want) {
			t.Errorf("the check found %v, and not that it %s; error: %v", faults, want, err)
		}
	}
}

func TestToolsKeepPolicies(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	// The last group has no object, and must still not be given out again.
	enginetest.Expect(t, c, placing+`let e = make.sky( "",1500 ) ; let unused = extent.placed( sky( "write" ),"depth=9" ) ; commit()`, "")
	clitest.Run(t, c.Store, clitest.Ample, "store", "gc")
	copied := newStore(t)
	clitest.Run(t, c.Store, clitest.Ample, "store", "copy", copied.Store)
	enginetest.Expect(t, copied, placing+`write policy( first( bodies( "read" ) ) )`, placedPolicy)
	if classes := clitest.Run(t, c.Store, clitest.Ample, "store", "classes"); !strings.Contains(classes, "3000") || strings.Contains(classes, "unknown") {
		t.Errorf("the classes are\n%s", classes)
	}
	outputs := salvageEachBlock(t, c.Store, placing+`let db = sky( "read" )
		write if db is error.record or s.lookup( "bodies",db ) = nil then "lost" else policy( bodies( "read" ) )
		write "|",policy( create.database( "new","" ) )`)
	for output := range outputs {
		if !strings.HasSuffix(output, "|"+defaultPolicy) {
			t.Errorf("after a salvage the policies are %s", output)
		}
	}
	if outputs[placedPolicy+"|"+defaultPolicy] < 5 {
		t.Errorf("the outputs were %v", outputs)
	}
}
