// Package tests holds the conformance programs, the transcripts of the commands in scripts, and
// what keeps the promises of a release: the golden files, the exported names and the layers.
// Each folder below it that has Go files tests the whole system on one subject.
package tests
