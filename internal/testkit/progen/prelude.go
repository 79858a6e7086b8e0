package progen

// prelude starts every program. Its classes share some field names, at different
// offsets, and large has others to itself. The checksums take all nans as one,
// since their bits may depend on the order of a commutative operation's operands.
const prelude = `structure small( int n ; pntr next )
structure large( string s ; real x ; pntr next ; int n ; bool b := true ; list[ int ] l := list[ int ]()
   int m := 1 ; real y := 0.5 ; pntr link := nil ; *int w := @1 of int[] )
structure middle( pntr next ; real x ; int n )
structure other( cint n ; real x )
let inf = maxreal * 2 ; let nan = inf - inf
let total := 0
procedure mix( int sum,a -> int ) ; ( sum * 31 + a rem 1000000007 ) rem 2147483647
procedure real.sum( real r -> int ) ; if r = r then { let bits = fiddle.r( r ) ; bits( 1 ) * 7 + bits( 2 ) } else 1
procedure string.sum( string s -> int )
   { let sum := length( s ) ; for i = sum to 1 by -( sum div 8 + 1 ) do sum := mix( sum,decode( s( i|1 ) ) ) ; sum }
procedure pntr.sum( pntr p ; int links -> int )
   if p = nil or links = 0 then 1 else if p is other then p( n ) else mix( pntr.sum( p( next ),links - 1 ) rem 65521,p( n ) )
procedure show( pntr p )
begin
   case true of
   p is small  : write "small "
   p is large  : write $"large {p( s )} {p( x )} {p( b )} {p( l )} {p( m )} {p( y )} {pntr.sum( p( link ),3 )} {p( w )} "
   p is middle : write "middle ",p( x )," "
   default     : write if p = nil then "nil " else "other "
   write pntr.sum( p,8 )
end
procedure report( pntr e )
   if e is error.record then print "<",e( error.fault )," at ",e( error.context ),": ",e( error.explain ),">"
   else { write "<raised " ; show( e ) ; print ">" }
procedure twice( proc( int -> int ) f ; int a -> int ) ; f( f( a ) rem 1009 )
procedure deep( int n,a -> int ) ; if n <= 0 then a else b.xor( deep( n - 1,a + 1 ),n )`
