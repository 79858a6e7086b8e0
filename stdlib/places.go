package stdlib

// A loop over a file outlives its process: a run or a job that is resumed opens the file again,
// under its old number, and checks that what it has visited has not changed. Each kind of loop
// keeps its place in a form of its own, and saved runs hold those forms:
//
//	csv.scan  a digest of the rows, in a variable of code/csvscan.psa, as in the first release
//	csv.rows  such a digest, in an object that is brought up to date at each save (csvcursor.go)
//	lines     an offset and a digest of the bytes, in such an object (lines.go)
//
// A loop over lines goes by bytes because its body may read from the file too.

// awaitsResuming reports whether a file was opened by another process, and not yet again by this one.
func (f *files) awaitsResuming(number word) bool { return f.isForeign(number) && f.open[number] == nil }

// markPlaces is for a save, and brings the objects that hold places up to date.
func (l *Library) markPlaces() {
	l.markCursors()
	l.markLines()
}

func (f *files) visitPlaces(visit func(*word)) {
	for _, place := range f.looped {
		visit(place)
	}
	visit(&f.heldPlace)
	for _, scan := range f.scans {
		if scan.typed != nil {
			visit(&scan.typed.place)
		}
	}
}
