package progen

// operations holds the patterns that make each scalar kind, and seldom raise.
var operations = map[kind][]string{
	intKind: {
		"$int + $int", "$int + $int", "$int - $int", "$int - $int", "$int * $int rem 10007", "- $int", "$int + 1", "$int - 1", "3 - $int",
		"$int * $factor", "$factor * $int + $int", "$int div $divisor", "$int rem $divisor", "$int div ( -1 )", "$wide rem ( -1 )",
		"$int div b.or( $int,1 )", "$wide rem ( abs( $int ) + 1 )", "if $int#1 = 0 then 0 else $int div $int#1", "$tame",
		"b.and( $int,$int )", "b.or( $int,$int )", "b.xor( $int,$int )", "b.not( $int )", "shift.l( $int,3 )", "shift.r( $wide,48 )",
		"abs( $int )", "min( $int,$int )", "max( $int,$int )", "max( -99,min( $wide,99 ) )", "if $bool then 1 else 0",
		"if rabs( $real#1 ) < 1e6 then truncate( $real#1 ) else 2", "if rabs( $real#1 ) < 1e6 then floor( $real#1 ) - round( $real#1 * 3 ) else 3",
		"length( $string )", "length( $string ++ $string )", "decode( $text )", "decode( $text#1( abs( $int rem length( $text#1 ) ) + 1|1 ) )",
		"$node( n )", "$node( n )", "$large( m )", "$large( large::n )", "size( $large( l ) )", "if $pntr#1 = nil then 0 else $pntr#1( n )",
		"if $pntr#1 is small then $pntr#1( n ) else 1", "if $node#1( next ) ~= nil then $node#1( next,n ) else 2",
		"size( $odd )", "if $int#1 >= lwb( $odd#1 ) and $int#1 <= upb( $odd#1 ) then $odd#1( $int#1 ) else 3",
		"if size( $odd#1 ) > 0 then $odd#1( upb( $odd#1 ) ) else 4",
	},
	wideKind: {
		"$int", "$edge", "$wide div $divisor", "$wide div $divisor", "$wide rem $divisor", "$wide rem $divisor", "$edge div $divisor",
		"$wide div ( abs( $int ) + 1 )", "$wide rem b.or( $wide,1 )", "$wide div 2 + $wide div 3", "$wide div 4 - $wide div 2", "$int * $int",
		"$wide rem 3037000499 * ( $wide rem 3037000499 )", "$int * 4294967297", "abs( b.or( $wide,1 ) )", "- max( $wide,-maxint )",
		"b.and( $wide,$wide )", "b.or( $wide,$wide )", "b.xor( $wide,$wide )", "b.xor( $wide,$edge )", "b.and( $wide,$edge )", "b.not( $wide )",
		"shift.l( $wide,$count )", "shift.r( $wide,$count )", "b.xor( $wide#1,shift.l( $wide#1,13 ) )", "min( $wide,$wide )", "max( $wide,$wide )",
		"if rabs( $real#1 ) < 9e6 then truncate( $real#1 * 1e12 ) else $edge", "lwb( $odd )", "upb( $odd )",
	},
	realKind: {
		"$real + $real", "$real - $real", "$real * $real", "- $real", "$real * 0.5", "1 - $real", "$int + $real", "$real * $small",
		"$real * $real + $real", "$real / 3", "$real / 4", "$real / ( rabs( $real ) + 1 )", "$int / b.or( $int,1 )",
		"$real + 0.0", "$real * 0.0", "0.0 - $real", "$real#1 - $real#1", "float( $int )", "float( $wide )", "sqrt( rabs( $real ) )",
		"rabs( $real )", "abs( $real )", "min( $real,$real )", "max( $real,$int )", "min( $extreme,$extreme )", "max( $extreme,$extreme )", "$large( x )", "$large( y )",
		"if $pntr#1 ~= nil and $pntr#1 isnt small then $pntr#1( x ) else 0.5",
	},
	boolKind: {
		"$int $< $int", "$int $< $int", "$int $< 0", "2 $< $int", "$wide $< $wide", "$wide $< $edge", "$wide rem 2 = 0", "$int#1 $< $int#1 + 1",
		"$bool and $bool", "$bool or $bool", "~ $bool", "$bool = $bool", "$bool ~= $bool",
		"$real $< $real", "$real $< $int", "$real $< $extreme", "$extreme $< $real", "~( $extreme $< $extreme )", "$real#1 $< $real#1",
		"$string $< $string", "$text( $slot|1 ) $< $piece", "$string ++ $piece = $string", "letter( $text( $slot|1 ) )", "digit( $text( $slot|1 ) )",
		"$pntr = $pntr", "$node ~= $node", "$pntr ~= nil", "$pntr is small", "$pntr isnt large", "$node is middle", "$large( b )", "$odd = $odd",
	},
	stringKind: {
		"$text", "$piece", "$string ++ $piece", "$piece ++ $string", "$text( $slot|1 )", "$text( 2|b.and( $int,3 ) )", "iformat( $wide )",
		"$text#1( abs( $int rem length( $text#1 ) ) + 1|1 )", "$text#1( 3|length( $text#1 ) - 2 )", "$string#1( 1|length( $string#1 ) div 2 )",
		"code( 32 + b.and( $int,511 ) )", "$large( s )",
	},
	textKind: {"$text ++ $piece", `$string ++ "aé1 "`, "$text#1( 2|length( $text#1 ) - 1 ) ++ $text#1( 1|1 )", "$text( 1|4 )"},
	pntrKind: {"$node", "$node", "$node( next )", "$large( next )", "other( $tame,0.25 )", "if $bool then nil else $node"},
	nodeKind: {
		"small( $tame,$pntr )", "middle( $pntr,1.5,$tame )", "middle( $node,$real,$tame )", "$large",
		"if $node#1( next ) is small then $node#1( next ) else $node#1",
	},
	largeKind: {"large( $string,$real,$pntr,$tame )", `large( "",$int,$node,$tame,$bool )`},
	oddKind:   {"vector $small::$small of $tame", "@$small of int[ $tame,$tame ]"},
}

// hazards holds the patterns that may well raise.
var hazards = map[kind][]string{
	intKind: {
		"$int div $int", "$int rem $small", "$int div 0", "( $wide + $wide ) rem 1009", "( $wide * $int ) rem 1009", "$wide#1 + 1 - $wide#1",
		"truncate( $extreme ) rem 1009", "decode( $string )", "$pntr( n )", "$node( next,n )", "$odd( $small )", "$odd( $wide )",
	},
	wideKind: {
		"$wide + $wide", "$wide - $wide", "$wide * $wide", "$wide + 1", "$wide - 1", "$edge + $small", "$edge - $small", "$wide * $factor", "- $wide", "abs( $wide )",
		"$wide div $wide", "$wide rem $wide", "$edge div $small", "$wide div ( -1 )", "shift.l( $wide,$int )", "shift.r( $wide,$int )",
		"shift.l( $wide,64 )", "shift.r( $wide,$edge )", "truncate( $real )", "truncate( float( $edge ) )", "floor( $extreme )", "round( $extreme )",
	},
	realKind:   {"$real / $real", "$real / $extreme", "$int / $small", "sqrt( $real )", "sqrt( $extreme )", "$extreme * $extreme", "$real + $extreme", "$pntr( x )"},
	boolKind:   {"$wide + 1 > $wide", "$bool and 1 div $small = 0", "letter( $string )", "digit( $string )", "$pntr( b )"},
	stringKind: {"$string( $small|$small )", "$string( $int|1 )", "$text( $wide|$wide )", "code( $int )", "code( $wide )", "$pntr( s )"},
	pntrKind:   {"$pntr( next )", "$node( next,next )"},
	oddKind:    {"@$edge of int[ 1,2 ]", "vector 3::$small of 1"},
}

// updates holds the patterns that give a variable, written ?, its next value.
// Most keep something of the last one, so that a wrong value is not forgotten.
var updates = map[kind][]string{
	intKind: {
		"? + 1", "? - 1", "? - $small", "? + $small", "( ? + $int ) rem 10007", "( ? * 3 - $int ) rem 65521", "b.and( b.xor( ?,$wide ),4095 )",
		"? div 2 + $tame", "max( ?,$tame ) - 1", "( ? + { ? := $tame ; 1 } ) rem 1009", "$tame",
	},
	wideKind:   {"b.xor( ?,$wide )", "? div 2 + $wide div 2", "b.xor( shift.l( ?,5 ),$wide )", "b.xor( shift.r( ?,1 ),$wide )", "$wide"},
	realKind:   {"? + 0.1", "? + $real", "? - $real * $real", "? / 3", "? * 0.5 + $real", "$real - ?", "if rabs( ? ) < 1e9 then ? + $real else 0.3", "if ? $< $real then $real else - ?"},
	boolKind:   {"~ ?", "? ~= $bool", "$bool"},
	stringKind: {"? ++ $piece", "if length( ? ) > 150 then $piece else ? ++ $text( 1|4 )", "$string"},
}

// changes holds the patterns of statements that change scalars. Several write
// through one name between reads through another, which may be its alias.
var changes = []string{
	"$node( n ) := $tame", "$node#1( n ) := $node#1( n ) + 1", "$node( next ) := $pntr", "$node#1( next ) := small( $tame,$node#1( next ) )",
	"$large( x ) := $real", "$large( s ) := $string", "$large( b ) := $bool", "append( $large( l ),$tame )",
	"if $pntr#1 is middle do $pntr#1( x ) := $real",
	"{ let $new#1 = $node#1( n ) ; $node#2( n ) := $tame ; $sum := ( $sum * 5 + $new#1 - 3 * $node#1( n ) ) rem 1000003 }",
	"{ $node#1( n ) := $tame ; $large( n ) := $tame ; $sum := ( $sum * 7 + $node#1( n ) ) rem 1000003 }",
	"if size( $odd#1 ) > 0 do $odd#1( lwb( $odd#1 ) ) := $tame",
	"for $new#1 = lwb( $odd#1 ) to upb( $odd#1 ) do $odd#1( $new#1 ) := ( $odd#1( $new#1 ) + $int#1 ) rem 1009",
	// What these loops read is invariant, and would raise if they ran.
	"for $new#1 = 1 to size( $odd#1 ) do $sum := $sum + $odd#1( lwb( $odd#1 ) ) rem 1009",
	"for $new#1 = 1 to ( if $pntr#1 = nil then 0 else 3 ) do $sum := $sum + $pntr#1( n ) rem 1009",
	"for $new#1 = 1 to min( $int#1,3 ) do $sum := $sum + 1000 div $int#1",
	"for $new#1 = 1 to 3 do if $wide#1 < 1000 and $wide#1 > -1000 do $sum := $sum + $wide#1 * 1000",
}

// hazardousChanges holds the patterns of simple statements that may well raise.
var hazardousChanges = []string{
	"$pntr( n ) := $tame", "$pntr( next ) := $node", "$node( x ) := $real", "$odd( $small ) := $tame",
	"if $rare do raise $pntr", "if $rare do raise small( $tame,nil )", "if $rare do ( proc( int a ) ; nullproc )( $int )",
	"{ let $new#1 = $wide * $wide }", "{ let $new#1 = $int div $small }", // unused, but checked all the same
}
