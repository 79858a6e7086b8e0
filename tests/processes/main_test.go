// Package processes runs real processes and servers together, kills them, and checks that their history is serialisable.
package processes

import (
	"testing"

	"github.com/pvm/pvm/internal/testkit/clitest"
)

func TestMain(m *testing.M) { clitest.Main(m) }
