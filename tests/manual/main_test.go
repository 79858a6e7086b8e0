// Package manual runs the programs and transcripts in the manual, and checks its links and generated tables.
package manual

import (
	"testing"

	"github.com/pvm/pvm/internal/testkit/clitest"
)

func TestMain(m *testing.M) { clitest.Main(m) }
