// Package terminal tests the commands on a terminal, and under signals.
package terminal

import (
	"testing"

	"github.com/pvm/pvm/internal/testkit/clitest"
)

func TestMain(m *testing.M) { clitest.Main(m) }
