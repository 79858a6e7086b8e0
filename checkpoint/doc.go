// Package checkpoint joins a memory heap to a store. It opens databases,
// commits the heap's changes and rolls them back, and spills them to a scratch
// file when they outgrow memory.
//
// An object is persistent once it has a key. A new object gets one when a
// commit finds it reachable from a persistent object, and joins that object's
// group, and so its database. So a commit costs what changed.
//
// Transactions are optimistic. Each reads a snapshot; to commit it takes a short
// lock, and fails if anything that it has read has changed since. The protocol is in
// transaction.go: begin, validate, publish, advance, undo. A store on servers can do the middle
// three in one step, which is in offering.go.
//
// # The states of an object
//
// internal/ledger/state.go alone decides these. Whether an object is in the heap, the
// spill or the store has no part in them, and no program can tell New from Private.
//
//	        spill
//	New ───────────> Private <──── the store loses it, as in a restore ───┐
//	 │                  │                                                 │
//	 ├──────────────────┘                                                 │
//	 │ a commit finds it from a database               read        write  │
//	 ├───────────────────────────────────────> Unread ──────> Read ──────> Changed
//	 │ only from the saved run                   ^             │ ^  undo    │
//	 └──────> Own                                │    begin    │ └──────────┤
//	           │ a database comes to reach it    ├─────────────┘   publish  │
//	           └─────────────────────────────────┴──────────────────────────┘
//
// # The phases of a transaction
//
// Every transaction begins as current. A commit that succeeds begins the next, as does
// a rollback in any phase.
//
//	           ┌─ Refresh finds that what was read has changed ───> overtaken ─┐
//	           ├─ a saved run must move on, or transact meets a conflict ─> doomed ─┤ commit
//	current ───┼─ a commit finds that what was read has changed ───────────────┴──> undone
//	           └─ an inner transact fails, with changes amid the outer one's ─> spoilt
//
// phase.go says what a commit does in each.
//
// # The parts
//
// Each package under internal has one job, and none knows of Transaction. From the
// bottom up: record and spill; directory and client; access, meeting and ledger; batch,
// advance and run; convert.
//
// Methods report failure with fault.Throw.
package checkpoint
