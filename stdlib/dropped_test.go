package stdlib_test

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/stdlib"
)

// withFewDescriptors runs the rest of a test in an empty folder, with 64 descriptors.
func withFewDescriptors(t *testing.T) engine.Config {
	t.Chdir(t.TempDir())
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit); err != nil {
		t.Fatal(err)
	}
	if err := syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Cur: 64, Max: limit.Max}); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = syscall.Setrlimit(syscall.RLIMIT_NOFILE, &limit) })
	return engine.Config{Store: filepath.Join(t.TempDir(), "store"), Host: stdlib.Host{Files: true}}
}

const dropMany = `
for i = 1 to 300 do { let f = create( "f" ++ iformat( i ),420 ) ; output f,i }
`

func TestDroppedFilesAreWrittenOutAndClosed(t *testing.T) {
	c := withFewDescriptors(t)
	for _, c.Stress = range []bool{false, true} {
		enginetest.Expect(t, c, dropMany+`for i = 1 to 200 do assert( read.file( "f" ++ iformat( i ) ) = iformat( i ),"lost" )`, "")
	}
}

func TestFilesThatAreReachedStayOpen(t *testing.T) {
	c := withFewDescriptors(t)
	for _, c.Stress = range []bool{false, true} {
		enginetest.Expect(t, c, `structure box( file held )
write.file( "rows","a'nb'nc'n" )
let local = create( "local",420 ) ; let boxed = box( create( "boxed",420 ) )
s.enter( "f",root(),box( create( "stored",420 ) ) ) ; commit()
let screen = s.o ; s.o := create( "current",420 )
let rows = csv.scan( "rows",proc( *string row -> bool ) ; {`+dropMany+`true } )
write 1 ; output local,2 ; output boxed( held ),3 ; output s.lookup( "f",root() )( held ),4
output screen,rows`, "3")
	}
}

func TestRunningOutOfDescriptorsClosesDroppedFiles(t *testing.T) {
	c := withFewDescriptors(t)
	for _, use := range []string{`let f = open( "x",0 ) ; assert( f ~= nullfile,"open" )`, `let s = read.file( "x" )`, `write.file( "x","y" )`} {
		enginetest.Expect(t, c, `write.file( "x","y" )
let all = vector 1::64 of nullfile
for i = 1 to 64 do all( i ) := open( "x",0 )
assert( all( 64 ) = nullfile,"the limit" )
for i = 1 to 3 do all( i ) := nullfile
`+use, "")
	}
}

func TestAFailureToWriteADroppedFileIsReported(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip(err)
	}
	got := enginetest.Run(withFewDescriptors(t), `{ let f = open( "/dev/full",1 ) ; output f,"lost" }`+dropMany+`write "done"`)
	if got.Output != "done" || got.Code() != fault.IO || !strings.Contains(got.Err.Error(), "cannot write /dev/full") {
		t.Errorf("wrote %q, error: %v", got.Output, got.Err)
	}
}

func TestDroppedFilesThatWereStoredAreClosedToo(t *testing.T) {
	enginetest.Expect(t, withFewDescriptors(t), `structure box( file held )
let b = box( nullfile ) ; s.enter( "f",root(),b )
for i = 1 to 300 do { b( held ) := create( "f" ++ iformat( i ),420 ) ; output b( held ),i ; commit() }
for i = 1 to 200 do assert( read.file( "f" ++ iformat( i ) ) = iformat( i ),"lost" )`, "")
}

// A rollback leaves only the store leading to the files, which cannot all stay open.
func TestAStoredFileGoesOnWhereItLeftOff(t *testing.T) {
	enginetest.Expect(t, withFewDescriptors(t), `structure box( file held ; pntr next )
let all = box( nullfile,nil ) ; s.enter( "f",root(),all )
for i = 1 to 100 do
begin
   let name = "g" ++ iformat( i ) ; write.file( name,"a'nb'nc'n" )
   let f = open( name,2 ) ; assert( read.a.line( f ) = "a","first" )
   all( next ) := box( f,all( next ) ) ; commit()
   all( next ) := nil ; rollback()
end
let b := all( next )
for i = 1 to 10 do b := b( next )
for i = 1 to 90 do { assert( read.a.line( b( held ) ) = "b","second" ) ; output b( held ),"C" ; close( b( held ) ) ; b := b( next ) }
write read.file( "g1" )`, "a\nb\nC\n")
}
