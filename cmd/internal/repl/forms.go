package repl

// formHelp returns what :help says of a word that starts a form of the language, or "".
func formHelp(word string) string {
	switch word {
	case "let":
		return "let x = 1\nlet x := 1\n   Declares a constant, or a variable."
	case "persistent":
		return "persistent n := 0\npersistent xs = list[ int ]()\n   Declares a variable or a constant that the store keeps, and that all programs share."
	case "structure":
		return "structure person( string name ; int age := 0 )\n   Declares a class. person( \"Ann\",30 ) makes an object, and p( name ) selects a field."
	case "procedure", "proc", "return":
		return "procedure twice( int n -> int ) ; 2 * n\nproc( int n -> int ) ; 2 * n\n   Declares a procedure, or makes one without a name. return x leaves it early."
	case "list":
		return "list[ int ]( 1,2,3 )\n   Makes a list. xs( 1 ) is its first element; see also append, pop, size and sort."
	case "map":
		return "map[ string,int ]( \"a\" : 1 )\n   Makes a map, ordered by key. m( k ) is a value; see also get, has, remove and keys."
	case "for", "break", "continue":
		return "for x in c do A\nfor k,x in c from lo to hi by -1 do A\nfor i = 1 to n by 2 do A\n   Loops. break leaves the loop, and continue starts its next turn."
	case "while", "repeat":
		return "while c do A\nrepeat A while c\n   Loops for as long as c is true."
	case "if":
		return "if c do A\nif c then A else B\n   Chooses. The second form may give a value."
	case "case":
		return "case x of 1,2 : A ; 3 : B ; default : C\n   Chooses by a value."
	case "try", "catch", "raise":
		return "try A catch e do B\nraise x\n   Catches what A raises, or raises a structure."
	case "print", "write":
		return "print a,b\nprint $\"{a} of {b:.2f}\"\n   Writes values and a line end. write leaves the line end out."
	case "import":
		return "import \"geometry.psa\" as geo\n   Runs a file once, and offers its names as geo.area and so on."
	case "test":
		return "test \"what it shows\" do expect( got,wanted )\n   In a file, declares a test for pvm test. Anything else skips it."
	case "json.read":
		return "json.read[ T ]( text )\n   Reads JSON as a value of the type T."
	case "csv.rows":
		return "for row in csv.rows[ C ]( path ) do A\n   Reads a CSV file as objects of the class C. Outside a for, it gives a list."
	}
	return ""
}
