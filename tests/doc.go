// Package tests holds the tests of the whole system: the conformance programs,
// transcripts of the commands in scripts, and the rules that the tree keeps.
package tests
