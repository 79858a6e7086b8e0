package stdlib

import "github.com/pvm/pvm/internal/fault"

var policies = []entry{
	{name: "set.policy", help: `Says where and how to keep a database, given its root table, or a placed extent, as in "servers=1,3 fetch=object depth=2". It takes effect at once.`, forms: []form{
		{signature: "proc( pntr,string )", run: func(l *Library, a []word) word {
			key, placed := keyFor("set.policy", a[0]), l.Extents.IsPlaced(a[0])
			if l.Extents.Is(a[0]) && !placed {
				fault.Throwf(fault.Argument, "this extent has no policy of its own; make one that has with extent.placed")
			}
			l.transaction.SetPolicy(key, placed, kept(a[1]))
			return 0
		}},
	}},
	{name: "policy", help: "The policy by which a stored object is kept.", forms: []form{
		{signature: "proc( pntr -> string )", run: func(l *Library, a []word) word {
			return l.heap.String(l.transaction.Policy(keyFor("policy", a[0]), l.Extents.IsPlaced(a[0])))
		}},
	}},
	{name: "extent.placed", help: "A new, empty extent of the database with that root table. It has a policy of its own, as has whatever a commit first reaches from it.", forms: []form{
		{signature: "proc( pntr,string -> pntr )", run: func(l *Library, a []word) word {
			return l.transaction.Root(l.transaction.Place(keyFor("extent.placed", a[0]), kept(a[1]), l.Extents.MakePlaced))
		}},
	}},
}
