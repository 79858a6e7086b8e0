package stdlib

import (
	"github.com/pvm/pvm/internal/csvfile"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// These are the steps of code/csvscan.psa.

// firstLayout is for the forms of csv.open and csv.next that only the first
// release's saved runs call.
var firstLayout = csvfile.Layout{FirstRelease: true}

func (l *Library) openCSV(path word, layout csvfile.Layout) word {
	return l.ownFile(l.startScan(kept(path), layout))
}

func (l *Library) scanOf(file word) *csvScan {
	scan := l.files.scans[l.stream(file)]
	if scan == nil || scan.typed != nil {
		fault.Throwf(fault.Argument, "csv.scan did not open this file")
	}
	return scan
}

func (l *Library) wholeCSVPath(a []word) word {
	path := object.Text(a[0])
	if path != standardInputPath {
		l.requireFiles()
	}
	return l.heap.String(wholePath(path))
}

func (l *Library) digestRow(a []word) word {
	digest, row := a[0], a[1]
	for i := range l.heap.Len(row) {
		digest = digestCell(digest, object.Text(l.heap.Element(row, i)))
	}
	return digest
}

// nextCSV gives the next row. In a resumed run it first opens the file again, and
// passes over rows until they have the digest of those that were visited.
func (l *Library) nextCSV(a []word) word {
	if number := fileNumber(a[0]); l.files.awaitsResuming(number) {
		layout := firstLayout
		if stated := a[3:]; len(stated) > 0 {
			layout = statedLayout(stated)
		}
		return l.nextRow(l.resumeScan(number, kept(a[1]), layout, a[2]))
	}
	return l.nextRow(l.scanOf(a[0]))
}

// resumeScan may collect.
func (l *Library) resumeScan(number word, path string, layout csvfile.Layout, visited word) *csvScan {
	s := l.startScan(path, layout)
	l.files.enter(number, s)
	scan := l.files.scans[s]
	for digest := word(0); digest != visited; {
		if !l.advance(scan) {
			scan.refuseToResume()
		}
		digest = scan.digest(digest)
	}
	return scan
}
