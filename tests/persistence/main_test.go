// Package persistence tests what programs keep: commits, sharing, large data, durable runs and changing classes.
package persistence

import (
	"testing"

	"github.com/pvm/pvm/internal/testkit/clitest"
)

func TestMain(m *testing.M) { clitest.Main(m) }
