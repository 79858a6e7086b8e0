package meeting

import (
	"math/rand/v2"

	"github.com/pvm/pvm/checkpoint/internal/client"
	"github.com/pvm/pvm/pstore"
)

// A worker of jobs has a number, and shows that it lives by keeping that number's flag raised.

// BeginWorking returns a number below the limit that no other process has: the wanted one, if it can.
func BeginWorking(c *client.Client, wanted, limit int64) int64 {
	for wanted < 0 || !(flags{c}).raise(firstWorkerFlag+pstore.Flag(wanted)) {
		wanted = rand.Int64N(limit)
	}
	return wanted
}

// EndWorking gives a number up.
func EndWorking(c *client.Client, number int64) {
	flags{c}.lower(firstWorkerFlag + pstore.Flag(number))
}

// IsWorking reports whether another process has a number.
func IsWorking(c *client.Client, number int64) bool {
	return flags{c}.raised(span{firstWorkerFlag + pstore.Flag(number), 1}) > 0
}
