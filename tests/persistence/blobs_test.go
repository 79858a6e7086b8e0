package persistence

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/clitest"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
)

// A blob is filled with numbered lines, of a thousand bytes each.
const lines = `procedure named( string name -> pntr ) ; s.lookup( name,root() )
	procedure line.of( int n -> string ) ; fformat( n,998,0 )
	procedure fill( string name ; int count )
	begin
	   let b = blob() ; s.enter( name,root(),b )
	   for n = 1 to count do blob.append( b,line.of( n ) )
	end
	procedure report( string name ) ; if named( name ) ~= nil do
	begin
	   let b = named( name ) ; let right := 0
	   for n = 1 to blob.size( b ) div 1000 do if blob.read( b,1000 * n - 999,1000 ) = line.of( n ) do right := right + 1
	   write right,"/",blob.size( b )," "
	end
	`

func TestBlobsAreTransactional(t *testing.T) {
	t.Parallel()
	story(t, lines,
		`fill( "b",300 ) ; s.enter( "v",root(),blob.version( named( "b" ) ) ) ; commit()`, "",
		`blob.delete( named( "b" ),5001,290000 ) ; let kept = blob.version( named( "b" ) ) ; report( "b" )
		rollback() ; report( "b" ) ; s.enter( "kept",root(),kept ) ; commit()`, "5/10000 300/300000 ",
		`blob.write( named( "b" ),4040,"xx" ) ; blob.insert( named( "b" ),299001,"x" ) ; commit()`, "",
		`blob.append( named( "b" ),"never committed" )`, "",
		`report( "b" ) ; report( "v" ) ; report( "kept" )`, "298/300001 300/300000 5/10000 ")
}

func TestOneAppendNearlyAsLargeAsTheHeap(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	c.Heap = 4 << 20
	enginetest.Expect(t, c, lines+`let text := "" ; for n = 1 to 1500 do text := text ++ line.of( n )
		fill( "b",0 ) ; for i = 1 to 12 do blob.insert( named( "b" ),1,text ) ; commit()
		write try blob.read( named( "b" ),1,18000000 ) catch e do e( error.fault )`, "heap")
	enginetest.Expect(t, c, lines+`report( "b" )`, "1500/18000000 ")
}

// requireLittleIO runs a source as a process, and holds all its I/O under 1 MB.
func requireLittleIO(t *testing.T, store, source string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "stats.json")
	clitest.Run(t, store, clitest.Ample, "--stats", path, "-e", source)
	var stats engine.Stats
	if err := json.Unmarshal([]byte(clitest.Read(t, path)), &stats); err != nil {
		t.Fatal(err)
	}
	t.Logf("%d bytes read, %d written", stats.BytesRead, stats.BytesWritten)
	if stats.BytesWritten == 0 || stats.BytesRead+stats.BytesWritten >= 1e6 {
		t.Error("that is not a commit in under 1 MB")
	}
}

// collectedSize collects and checks a store, and returns the size of its file.
func collectedSize(t *testing.T, store string) int64 {
	clitest.Run(t, store, clitest.Ample, "store", "gc")
	clitest.Run(t, store, clitest.Ample, "store", "check")
	info, err := os.Stat(store)
	if err != nil {
		t.Fatal(err)
	}
	return info.Size()
}

func TestEditingAHundredMegabytes(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	c.Heap = 8 << 20
	enginetest.Expect(t, c, lines+`fill( "b",100000 ) ; commit()`, "")
	requireLittleIO(t, c.Store, lines+`blob.insert( named( "b" ),50000001,"hello" ) ; commit()`)
	enginetest.Expect(t, c, lines+`report( "b" ) ; write blob.read( named( "b" ),50000001,5 )`, "50000/100000005 hello")
	requireLittleIO(t, c.Store, lines+`blob.delete( named( "b" ),1001,99000000 ) ; commit()`)
}

func TestAVersionCostsOnlyItsOwnPages(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	for _, step := range []struct {
		source    string
		megabytes int64
	}{
		{`fill( "b",8000 )`, 8},
		{`for n = 1 to 20 do { blob.write( named( "b" ),n * 1000 + 1,line.of( n + 1 ) ) ; i.enter( n,root(),blob.version( named( "b" ) ) ) }`, 8},
		{`for n = 1 to 3000 do blob.write( named( "b" ),n * 1000 - 999,line.of( n ) )`, 11},
		{`for n = 1 to 20 do i.enter( n,root(),nil )`, 8},
	} {
		enginetest.Expect(t, c, lines+step.source+" ; commit()", "")
		if size := collectedSize(t, c.Store); size/1e6 != step.megabytes {
			t.Errorf("%s\nleaves a file of %d bytes, want %d MB", step.source, size, step.megabytes)
		}
	}
	enginetest.Expect(t, c, lines+`report( "b" )`, "8000/8000000 ")
}

// TestUtilisation runs the workload of the EXODUS paper on 10 MB: 40% reads, 30%
// inserts and 30% deletes, of 50 to 150 bytes, until the figure has levelled off.
func TestUtilisation(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	got := enginetest.Run(c, lines+`fill( "b",10000 ) ; let b = named( "b" ) ; let seed := 1
		procedure below( int n -> int ) ; { seed := seed * 48271 rem 2147483647 ; seed rem n }
		for i = 1 to 200000 do
		begin
		   let n = 50 + below( 101 ) ; let pos = 1 + below( blob.size( b ) - n ) ; let kind = below( 10 )
		   if kind < 4 then { let seen = blob.read( b,pos,n ) }
		   else if kind < 7 then blob.insert( b,pos,fformat( i,n - 2,0 ) ) else blob.delete( b,pos,n )
		end
		commit() ; write blob.utilisation( b )," ",blob.size( b )`)
	var inLeaves, size float64
	if _, err := fmt.Sscan(got.Output, &inLeaves, &size); err != nil {
		t.Fatal(err, got.Err)
	}
	inFile := size / float64(collectedSize(t, c.Store))
	t.Logf("the bytes fill %.1f%% of the leaves and %.1f%% of the whole file", 100*inLeaves, 100*inFile)
	if inLeaves < 0.79 || inFile < 0.9*inLeaves {
		t.Error("that is too little")
	}
}

func TestPowerCutsAroundBlobEdits(t *testing.T) {
	t.Parallel()
	requireStates(t, lines, `fill( "b",1200 ) ; save ; let b = named( "b" )
		s.enter( "v",root(),blob.version( b ) ) ; blob.insert( b,600001,"hello" ) ; save
		blob.delete( b,100001,1000000 ) ; save`, `report( "b" ) ; report( "v" )`,
		"", "1200/1200000 ", "600/1200005 1200/1200000 ", "100/200005 1200/1200000 ")
}

// salvageEachBlock spoils each block of a store in turn, and salvages it. It
// returns how often the source then wrote each output.
func salvageEachBlock(t *testing.T, store, source string) map[string]int {
	clitest.Run(t, store, clitest.Ample, "store", "gc")
	image, outputs := []byte(clitest.Read(t, store)), map[string]int{}
	const afterTheLog = 66 * block.Size
	for at := afterTheLog + 100; at < len(image); at += block.Size {
		hurt, saved := newStore(t), newStore(t)
		image[at] ^= 8
		if err := os.WriteFile(hurt.Store, image, 0o600); err != nil {
			t.Fatal(err)
		}
		image[at] ^= 8
		if _, err := engine.Salvage(hurt.Store, saved.Store, nil); err != nil {
			t.Fatalf("damage at %d: %v", at, err)
		}
		file, err := pstore.Open(saved.Store, pstore.Options{})
		if err != nil {
			t.Fatal(err)
		}
		requireSound(t, file)
		got := enginetest.Run(saved, source)
		if got.Err != nil {
			t.Fatalf("damage at %d: %v", at, got.Err)
		}
		outputs[got.Output]++
	}
	return outputs
}

func TestSalvageKeepsABlobsPositions(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	enginetest.Expect(t, c, lines+`fill( "b",80 ) ; commit()`, "")
	outputs := salvageEachBlock(t, c.Store, lines+`report( "b" )`)
	if outputs["75/80000 "] < 15 {
		t.Errorf("a lost leaf should spoil five lines, but the outputs were %v", outputs)
	}
	for output := range outputs {
		if output != "" && !strings.HasSuffix(output, "/80000 ") {
			t.Errorf("a salvaged blob is %q", output)
		}
	}
}

func TestSalvageReplacesPicturesAndImages(t *testing.T) {
	t.Parallel()
	c := newStore(t)
	const art = "structure art( string padding ; pic p ; #pixel a ; #cpixel b )\n"
	// The padding puts what follows it on another page than its holder.
	enginetest.Expect(t, c, art+`procedure made( -> pntr ) ; art( fformat( 1,4000,0 ),[ 1,2 ],image 3 by 2 of on,image 4 by 2 of on )
		s.enter( "art",root(),made() ) ; s.enter( "other",root(),made() ) ; commit()`, "")
	outputs := salvageEachBlock(t, c.Store, art+`procedure look( pntr x ) ; if x ~= nil do write X.dim( x( a ) ),X.dim( x( b ) )
		look( s.lookup( "other",root() ) )`)
	if outputs["11"]+outputs["14"] == 0 || outputs["34"] == 0 {
		t.Errorf("the outputs were %v", outputs)
	}
}
