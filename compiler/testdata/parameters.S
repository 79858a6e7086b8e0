% The bare name of a parameter that is a procedure without parameters.
let n := 0
procedure next( -> int ) ; { n := n + 1 ; n }
procedure step ; n := n + 10
procedure row( -> *int ) ; @1 of int[ 5,6 ]
procedure small( -> bool ) ; n < 40

procedure twice( ( -> int ) f -> int ) ; f + f
assert( twice( next ) = 3,"an operand" )

procedure kept( ( -> int ) f -> int ) ; { let x = f ; x * x }
assert( kept( next ) = 9,"a declaration" )

procedure passed( ( -> int ) f -> int ) ; twice( f ) + f() + abs( f )
assert( passed( next ) = 4 + 5 + 6 + 7,"passed on, with brackets, and as an argument" )

procedure until( ( -> bool ) test ; () body ) ; while test do body
until( small,step )
assert( n = 47,"a test and a statement" )

procedure second( ( -> *int ) v -> int ) ; v( 2 )
assert( second( row ) = 6,"brackets for the result" )

procedure outer( ( -> int ) f -> real )
begin
   procedure inner( ( -> int ) g -> int ) ; f - g
   inner( f )
end
assert( outer( next ) = -1,"an inner procedure" )

procedure value( ( -> int ) f -> int ) ; { let g = f ; let v = vector 1::1 of f ; g() - v( 1 )() }
assert( value( next ) = -1,"as a value" )
