package progen

// accesses holds the patterns that use a container of one shape. In them, C and
// D are two containers of one kind, which may be aliases. K is a key that is
// usually valid, and J is another. E is a new element, and «x» adds x to the checksum.
type accesses struct {
	reads, hazardousReads   []string
	writes, hazardousWrites []string
	counts, tests           []string // these give ints and bools
}

var indexedWrites = []string{
	"C( K ) := E", "C( K ) := E", "C( K ) := D( J )", "{ let $new#1 = C( K ) ; C( K ) := D( J ) ; D( J ) := $new#1 }",
	"{ let $new#1 = C( K ) ; D( J ) := E ; «C( K )» ; «$new#1» }", "{ C( K ) := E ; D( J ) := E ; «C( K )» }",
	"{ C( K ) := E ; D( K ) := E ; «C( K )» }",
}

var accessesOf = map[shape]accesses{
	vectorShape: {
		reads: []string{
			"C( K )", "C( K )", "C( b.and( $int,1 ) + b.and( $int,2 ) + 1 )", "C( 4 - b.and( $int,3 ) )", "C( lwb( C ) )", "C( upb( C ) - 1 )", "C( lwb( C ) + abs( $int rem size( C ) ) )",
			"if $int#1 >= lwb( C ) and $int#1 <= upb( C ) then C( $int#1 ) else D( K )",
		},
		hazardousReads:  []string{"C( $small )", "C( $int + 1 )", "C( $wide )", "C( upb( D ) )", "C( lwb( C ) - 1 )"},
		writes:          append([]string{"C( lwb( C ) + abs( $int rem size( C ) ) ) := E"}, indexedWrites...),
		hazardousWrites: []string{"C( $small ) := E", "C( $wide ) := E", "C( upb( C ) + b.and( $int,1 ) ) := E"},
		counts:          []string{"lwb( C )", "upb( C )", "size( C )"},
		tests:           []string{"C = D", "C ~= D"},
	},
	listShape: {
		reads: []string{
			"C( K )", "C( size( C ) )", "C( abs( $int * 37 rem size( C ) ) + 1 )", "if $int#1 > 0 and $int#1 <= size( C ) then C( $int#1 ) else D( K )",
			"if size( C ) > 4 then pop( C ) else C( 1 )", "if size( C ) > 4 then pop.first( C ) else C( 4 )",
		},
		hazardousReads: []string{"C( $small )", "C( $wide )", "C( size( D ) + 1 )", "C( 257 )"},
		writes: append([]string{
			"append( C,E )", "append( C,E )", "C( abs( $int * 37 rem size( C ) ) + 1 ) := E", "insert( C,K,E )", "if size( C ) > 4 do remove( C,K )",
			"{ append( C,E ) ; «pop.first( D )» ; append( D,E ) ; «C( K )» }", "{ «C( size( C ) )» ; append( D,E ) ; «C( size( C ) )» }",
			"if size( D ) > 4 do { «C( K )» ; pop.first( D ) ; «C( K )» }", "if size( D ) > 4 do { pop( D ) ; «C( size( C ) )» }",
		}, indexedWrites...),
		hazardousWrites: []string{
			"C( $small ) := E", "insert( C,$int,E )", "{ let $new#1 = size( C ) ; append( D,E ) ; pop( D ) ; «C( $new#1 + 1 )» }",
			"if $rare do { clear( C ) ; try «pop( D )» catch e do report( e ) ; for $new#1 = 1 to 5 do append( C,E ) }",
		},
		counts: []string{"size( C )"},
		tests:  []string{"C = D", "size( C ) $< 6"},
	},
	mapShape: {
		reads:          []string{"get( C,K,E )", "if has( C,K ) then C( K ) else E", "if size( C ) > 0 then C( last.key( C ) ) else E"},
		hazardousReads: []string{"C( K )", "if has( D,K ) then C( K ) else E"},
		writes: []string{
			"C( K ) := E", "C( K ) := E", "C( K ) := get( D,J,E )", "remove( C,K )", "{ C( K ) := E ; D( J ) := E ; «C( K )» }",
			"{ C( K ) := E ; remove( D,K ) ; «get( C,K,E )» }", "if has( C,K ) do { «C( K )» ; D( K ) := E ; «C( K )» }",
		},
		hazardousWrites: []string{"if has( C,K ) do { remove( D,K ) ; «C( K )» }", "if $rare do clear( C )"},
		counts:          []string{"size( C )"},
		tests:           []string{"has( C,K )"},
	},
	tableShape: {
		reads:          []string{"i.lookup( K,C )", "s.lookup( $piece,C )"},
		hazardousReads: []string{"i.lookup( K,$pntr )"},
		writes: []string{
			"i.enter( K,C,E )", "i.enter( K,C,$node )", "s.enter( $piece,C,E )", "s.enter( $string,C,$node )",
			"{ i.enter( K,C,$node ) ; i.enter( K,D,E ) ; «i.lookup( K,C )» }", "{ s.enter( $string#1,D,E ) ; «s.lookup( $string#1,C )» }",
		},
		hazardousWrites: []string{"i.enter( K,$pntr,E )"},
		counts:          []string{"cardinality( C )"},
		tests:           []string{"i.lookup( K,C ) = nil"},
	},
}
