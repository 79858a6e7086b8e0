package stdlib

// migrationEntries carry out the migrate clause, which compiles to migrate.class.
func migrationEntries() []entry {
	return []entry{
		{name: "migrate.class", hidden: true, forms: []form{{signature: "proc( string,proc( pntr -> pntr ) )", file: "migrate.psa"}}},
		{name: "begin.conversion", hidden: true, forms: []form{{signature: "proc( string )", run: func(l *Library, a []word) word {
			l.transaction.Migration().Begin(kept(a[0]))
			return 0
		}}}},
		{name: "next.to.convert", hidden: true, forms: []form{{signature: "proc( -> pntr )", run: func(l *Library, _ []word) word {
			return l.transaction.Migration().Next()
		}}}},
		{name: "replace.converted", hidden: true, forms: []form{{signature: "proc( pntr )", run: func(l *Library, a []word) word {
			l.transaction.Migration().Replace(a[0])
			return 0
		}}}},
		{name: "end.conversion", hidden: true, forms: []form{{signature: "proc()", run: func(l *Library, _ []word) word {
			l.transaction.Migration().End()
			return 0
		}}}},
	}
}
