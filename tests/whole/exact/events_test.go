package exact

// events are what the usual seeds must come to between them. Most are an order with its
// answer, if that is a failure or the start of an attempt.
var events = []string{
	// Conflicts, and commits that a coarser rule would refuse.
	"commit refused: box", "commit refused: cell", "commit refused: row", "commit refused: leaf", "commit refused: table",
	"commit refused: count", "commit refused: dropped database", "commit refused: doomed", "commit refused: overtaken",
	"commit refused: spoilt", "commit refused: nothing redone",
	"counts merge", "stale reader commits", "commit holding what another changed", "commit after a rewrite of the same contents",
	"commit to what was held through a collection",

	// Databases.
	"create", "create !exists", "create !conflict", "drop", "drop !conflict", "drop !no.database",
	"open.shared !conflict", "open.shared !no.database", "database is newer than the snapshot",
	"commit !read.only", "commit !no.database", "commit to what outlives its database", "new object is reached from two databases",

	// Claims and locks.
	"open.write !locked", "open.shared !locked", "commit !locked", "drop !locked",
	"claim ends by reopening", "claim ends with its call", "claim outlasts its call",
	"lock", "lock.granted", "lock !locked", "lock !argument", "unlock", "unlock !argument",

	// A full disk.
	"commit !full", "end !full", "checkpoint !full", "create !full", "drop !full",

	// transact.
	"end begun", "fail begun", "end !conflict", "end !argument",
	"inner transact joins", "inner transact fails harmlessly", "inner transact is undone", "inner transact is undone with what spoilt it",

	// A durable run.
	"checkpoint dooms", "resume dooms", "resume keeps changes", "resume in transact", "resume !locked", "durable: commit",
	"resumed run does not create twice", "resumed run does not drop twice",

	// A Machine.
	"machine in Go: run", "machine in Go: call", "machine in Go: swap", "machine in Go: box.get", "machine in Go: box.set",
	"machine in Go: commit", "machine in Go: commit !conflict", "machine in Go: rollback", "machine: fail !assertion committed",
	"cancellation stops a commit", "cancel", "cancel !interrupted committed", "wait is cancelled",

	// A Pool.
	"update begun", "view begun", "return.nil", "return.nil begun", "return.nil !argument", "return.nil !assertion",
	"return.error !refused", "return.cancelled !interrupted", "pool: commit !read.only", "pool: create", "pool: create !read.only",
}
