package vm_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/testkit/enginetest"
)

func TestDeepRecursion(t *testing.T) {
	// Each call allocates, so collections meet the stack at every depth.
	enginetest.Expect(t, engine.Config{}, `
		procedure sum( int n -> int )
		   if n = 0 then 0 else { let b = int.box( n ) ; sum( n - 1 ) + b( int.value ) }
		write sum( 1000000 )`, "500000500000")
}

func TestEndlessRecursion(t *testing.T) {
	const endless = "procedure down( int n -> int ) ; 1 + down( n + 1 )\n"
	enginetest.Expect(t, engine.Config{}, endless+`for i = 1 to 2 do try write down( 0 ) catch e do write e( error.fault )`, "stackstack")
	got := enginetest.Run(engine.Config{}, endless+"write down( 0 )")
	if got.Code() != fault.Stack || strings.Count(got.Err.Error(), "\n") > 10 {
		t.Errorf("got %.2000v", got.Err)
	}
}

func TestFaults(t *testing.T) {
	for source, want := range map[string]fault.Code{
		"write big + 1":                                                 fault.Overflow,
		"write -big - 2":                                                fault.Overflow,
		"write -( -big - 1 )":                                           fault.Overflow,
		"write big div 2 * 3":                                           fault.Overflow,
		"write ( -big - 1 ) * ( zero - 1 )":                             fault.Overflow,
		"write ( -big - 1 ) div ( zero - 1 )":                           fault.Overflow,
		"write abs( -big - 1 )":                                         fault.Overflow,
		"write truncate( big * 2.0 )":                                   fault.Overflow,
		"let v = @big of int[ 1,2 ]":                                    fault.Overflow,
		"write 1 div zero":                                              fault.Division,
		"write 1 rem zero":                                              fault.Division,
		"write 1 / zero":                                                fault.Division,
		"write ( @1 of int[ 1 ] )( zero )":                              fault.Bounds,
		"write ( @big of int[ 1 ] )( -big )":                            fault.Bounds,
		"let v = vector 2::zero of 0":                                   fault.Bounds,
		`write "abc"( 3|2 )`:                                            fault.Bounds,
		`write "abc"( zero|1 )`:                                         fault.Bounds,
		`write "abc"( 2|big )`:                                          fault.Bounds,
		"write nil( int.value )":                                        fault.Nil,
		"write table()( int.value )":                                    fault.Class,
		"for i = 1 to 2 by zero do {}":                                  fault.Argument,
		"let v = vector 1::big of 0":                                    fault.Heap,
		"let v = vector -big - 1::big of 0":                             fault.Heap,
		"let v = vector 1::99999,1::99999 of 0":                         fault.Heap,
		`let s := "ab" ; while true do s := s ++ s`:                     fault.Heap,
		"let p := nil ; while true do p := list.box( @1 of pntr[ p ] )": fault.Heap,
	} {
		for _, unfused := range []bool{false, true} {
			c := engine.Config{Unfused: unfused, Heap: 16 << 20}
			enginetest.Expect(t, c, "let big := maxint ; let zero := 0\ntry { "+source+" } catch e do write e( error.fault )", string(want))
		}
	}
}

func TestEdgesThatAreNotFaults(t *testing.T) {
	enginetest.Expect(t, engine.Config{}, `let big := maxint ; let one := 1
		for i = big - 1 to big do write i - big
		for i = -big to -big - 1 by -1 do write i + big
		for i = -big to big by big do write " ",i div big
		write " ",big * one = big," ",( -big - 1 ) rem ( -one )," ",3037000499 * ( 3037000499 * one )," ",7 div ( -2 * one )
		write " ",upb( vector big::big - 1 of 0 ) = big - 1,"<","abc"( 4|0 ),">"`,
		"-100-1 -1 0 1 true 0 9223372030926249001 -3 true<>")
}

func TestGrowingAfterHeapFaultIsFatal(t *testing.T) {
	got := enginetest.Run(engine.Config{Heap: 4 << 20},
		"let p := nil ; while true do try p := list.box( @1 of pntr[ p ] ) catch e do {}")
	if got.Code() != fault.Heap {
		t.Errorf("got %v", got.Err)
	}
}

func TestContextStopsEveryKindOfLoop(t *testing.T) {
	for _, source := range []string{
		"while true do {}",
		"for i = 1 to maxint do {}",
		"repeat {} while true",
		"procedure f( int n -> int ) ; if n = 0 then 0 else f( n - 1 ) + f( n - 1 )\nwrite f( 100 )",
		"while true do try raise nil catch e do {}",
		"sleep( 1e9 )",
	} {
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
		got := enginetest.RunFile(ctx, engine.Config{}, "test.psa", []byte(source))
		cancel()
		if !errors.Is(got.Err, context.DeadlineExceeded) {
			t.Errorf("%s: got %v", source, got.Err)
		}
	}
}
