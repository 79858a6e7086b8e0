package persistence

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/internal/testkit/soak"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
)

const rows = `structure row( int n ; string text )
	procedure fill( int count ) ; for i = 1 to count do i.enter( i,root(),row( i,fformat( i,100,0 ) ) )
	procedure raise.all ; { let n.rows = i.scan( root(),proc( int k ; pntr r -> bool ) ; { r( n ) := r( n ) + 1 ; true } ) }
	procedure report
	begin
	   let sum := 0
	   write i.scan( root(),proc( int k ; pntr r -> bool ) ; { sum := sum + r( n ) - k ; parse.real( r( text ) ) = k } ),"+",sum," "
	end
	`

func TestLargerThanTheHeap(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	c.Heap = 1 << 20
	if stats := enginetest.Expect(t, c, rows+"fill( 60000 ) ; report", "60000+0 "); stats.ObjectsSpilled < 50_000 {
		t.Errorf("only %d objects were spilled", stats.ObjectsSpilled)
	}
	enginetest.Expect(t, c, rows+"report ; fill( 60000 ) ; commit()", "0+0 ")
	enginetest.Expect(t, c, rows+"raise.all ; report ; rollback() ; report ; raise.all ; commit()", "60000+60000 60000+0 ")
	enginetest.Expect(t, c, rows+"report", "60000+60000 ")

	// What a rollback unlinks stays whole for as long as it is held, spilled or not.
	enginetest.Expect(t, c, `let t = table() ; s.enter( "t",root(),t )
		for i = 1 to 60000 do i.enter( i,t,int.box( i ) )
		rollback() ; s.enter( "small",root(),table() ) ; commit()
		write i.lookup( 7,t )( int.value ) ; s.enter( "t",root(),t ) ; commit()`, "7")
	enginetest.Expect(t, c, `write i.scan( s.lookup( "t",root() ),proc( int k ; pntr b -> bool ) ; b( int.value ) = k )`, "60000")
	clitest.Run(t, c.Store, clitest.Ample, "store", "check")
	if left, _ := os.ReadDir(filepath.Dir(c.Store)); len(left) != 1 {
		t.Errorf("the store's folder holds %v", left)
	}
}

func TestOverwritingReachesASteadySize(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	enginetest.Expect(t, c, rows+`fill( 300 ) ; commit()
		let held = row( 7,"" ) ; s.enter( "held",root(),list.box( @1 of pntr[ held ] ) ) ; commit()
		let box = s.lookup( "held",root() ) ; s.enter( "held",root(),nil )
		for round = 1 to 500 do { fill( 300 ) ; commit() }
		s.enter( "held",root(),box ) ; commit()`, "")
	enginetest.Expect(t, c, rows+`write s.lookup( "held",root() )( list.value,1,n )`, "7")
	if size := len(clitest.Read(t, c.Store)); size > 3<<20 {
		t.Errorf("writing 17 MB over 35 KB left a file of %d bytes", size)
	}
}

// onDisk returns a configuration whose store is on a simulated disk.
func onDisk(t *testing.T, disk *block.Simulator) engine.Config {
	file, err := pstore.OpenDevice(disk.Open(), pstore.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return engine.Config{Opened: file, Heap: 1 << 20}
}

func requireSound(t *testing.T, file *pstore.File) {
	t.Helper()
	if _, err := engine.Check(file, func(err error) { t.Fatal(err) }); err != nil {
		t.Fatal(err)
	}
	file.Close()
}

// powerCuts runs a program on a simulated disk, and calls examine with the disks
// that a power cut could leave at each write and each sync.
func powerCuts(t *testing.T, run func(engine.Config), examine func(*block.Simulator)) {
	powerCutsOn(t, func(disk *block.Simulator) { run(onDisk(t, disk)) }, examine)
}

// powerCutsOn is powerCuts for work that opens the disk itself.
func powerCutsOn(t *testing.T, run, examine func(*block.Simulator)) {
	disk := new(block.Simulator)
	if err := pstore.Format(disk.Open(), pstore.Options{}); err != nil {
		t.Fatal(err)
	}
	cuts := uint64(0)
	disk.Before = func(op block.Op) error {
		if op == block.OpWrite || op == block.OpSync {
			cuts++
			for _, seed := range [...]uint64{cuts % 2, 2 + cuts} {
				survivor := disk.PowerCut(seed)
				examine(survivor)
				requireSound(t, onDisk(t, survivor).Opened.(*pstore.File))
			}
		}
		return nil
	}
	run(disk)
	if cuts < 10 {
		t.Errorf("there were only %d cuts", cuts)
	}
}

// requireStates cuts the power all through a program that calls save to commit.
// What is left must make report write the state of the last commit or the next.
func requireStates(t *testing.T, prelude, program, report string, states ...string) {
	acknowledged := 0
	powerCuts(t, func(c engine.Config) {
		c.Stdin = readerFunc(func(p []byte) (int, error) { acknowledged++; return copy(p, "\n"), nil })
		stats := enginetest.Expect(t, c, prelude+"procedure save ; { commit() ; let line = read.a.line }\n"+program, "")
		if stats.ObjectsSpilled == 0 {
			t.Error("nothing was spilled")
		}
	}, func(survivor *block.Simulator) {
		got := enginetest.Run(onDisk(t, survivor), prelude+report)
		if got.Err != nil || got.Output != states[acknowledged] && got.Output != states[min(acknowledged+1, len(states)-1)] {
			t.Fatalf("after %d commits the store has %q, error: %v", acknowledged, got.Output, got.Err)
		}
	})
}

func TestPowerCutsAroundASpill(t *testing.T) {
	t.Parallel()
	requireStates(t, rows, "fill( 10 ) ; save ; fill( 6000 ) ; save ; raise.all ; save ; i.lookup( 1,root() )( n ) := 3 ; save", "report",
		"0+0 ", "10+0 ", "6000+0 ", "6000+6000 ", "6000+6001 ")
}

// TestDamageToEachBlock flips a bit in each block of a store in turn.
func TestDamageToEachBlock(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	enginetest.Expect(t, c, rows+`fill( 700 ) ; s.enter( "f",root(),list.box( @1 of pntr[ string.box( fformat( 1,9000,0 ) ) ] ) ) ; commit()`, "")
	program, err := engine.Compile("rows.psa", []byte(rows+"fill( 0 )"), engine.CompilerOptions(false, false, nil))
	if err != nil {
		t.Fatal(err)
	}
	clitest.Run(t, c.Store, clitest.Ample, "store", "gc")
	image, refused := clitest.Read(t, c.Store), 0
	for at := 100; at < len(image); at += 4096 {
		if isOfLog := 4 < at/4096 && at/4096 < 66; isOfLog && soak.IsQuick() { // whose blocks are all alike
			continue
		}
		hurt := newStore(t)
		image[at] ^= 8
		if err := os.WriteFile(hurt.Store, image, 0o600); err != nil {
			t.Fatal(err)
		}
		image[at] ^= 8
		if got := enginetest.Run(hurt, rows+"report"); got.Code() == fault.Damaged {
			refused++
		} else if got.Output != "700+0 " {
			t.Fatalf("damage at %d gives %q, error: %v", at, got.Output, got.Err)
		}
		saved := hurt.Store + ".saved"
		done, err := engine.Salvage(hurt.Store, saved, []*bytecode.Proc{program})
		if err != nil || done.Objects < 600 {
			t.Fatalf("damage at %d: salvaged %d objects, error: %v", at, done.Objects, err)
		}
		file, err := pstore.Open(saved, pstore.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if reachable, _ := engine.Check(file, func(err error) { t.Fatalf("damage at %d: %v", at, err) }); reachable < 600 {
			t.Errorf("damage at %d leaves %d objects reachable: %+v", at, reachable, done.Faults)
		}
		file.Close()
	}
	if refused < 10 {
		t.Errorf("only %d blocks mattered", refused)
	}
}
