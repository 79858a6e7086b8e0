// Package pvm embeds a persistent PS-algol machine in a Go program.
//
// [Open] gives a [Machine] on a store. It runs source, calls stored procedures
// with Go values, and offers Go functions to programs as standard procedures.
// [OpenPool] gives a [Pool], which lends machines to any number of goroutines, one
// transaction at a time.
//
// # Values
//
//	language    from the machine       into the machine, also
//	int         int64                  any Go integer that fits
//	real        float64                float32, and integers
//	bool        bool
//	string      string
//	*T          a slice, copied        any slice or array; it is indexed from 1
//	pntr        *Object, or nil        a map with string or int keys, as a new
//	                                   table; a number, bool, string or slice, boxed
//	the rest    *Object, or nil
//
// [Object.Export] copies a structure or a table, and all that it holds.
//
// # Promises
//
//   - Nothing is durable until the program, [Machine.Commit] or [Pool.Update] commits
//     it, and then all of it is. A run or a call that fails is rolled back, and
//     [Error.Committed] says whether it had committed anything before that.
//   - A run or a call with no changes pending reads the newest state. A commit is a
//     conflict if what was read since the last commit or rollback has changed.
//   - A program whose context ends before its first commit stops soon, and commits
//     nothing. One that has committed has a second in which to finish.
//   - A program's objects stay within the heap's limit.
//   - It reaches no file but the store, no environment variable and no stream,
//     unless [Options] grants that.
//   - Misuse gives an error and harms nothing: a value of the wrong type or from
//     another machine, use after Close, a call while another is running. A
//     registered function that panics raises an error in the program.
//
// # Caveats
//
//   - A Machine does one thing at a time. A second call does not wait but returns
//     [ErrBusy], and so does a call from within a registered function. Goroutines
//     share a Pool instead.
//   - The heap is outside Go's collector, so only [Machine.Close] or [Pool.Close]
//     frees it.
//   - The context is not heeded while source is compiled, or while the machine
//     waits for the disk, a stream or a registered function.
//   - The heap's limit does not cover the call stack, the store's cache, or loaded
//     code.
//   - Changes to persistent objects that outgrow the heap are not an error: they
//     spill to a nameless file beside the store.
//   - A rollback restores only objects that have been committed.
//   - A program can read and write every database of the store that has no
//     password. These limits guard against mistakes; give hostile code a process
//     and a store of its own.
package pvm
