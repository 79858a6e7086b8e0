package mirror

import (
	"sync"

	"github.com/pvm/pvm/stable/block"
)

// A mindful device remembers a failed sync. The system tells only one sync of a failure, though it
// may have lost the writes that another is for. So syncs take turns, and after one has failed they all do.
type mindful struct {
	block.Device
	syncing sync.Mutex
	lost    error
}

func (d *mindful) Sync() error {
	d.syncing.Lock()
	defer d.syncing.Unlock()
	if d.lost == nil {
		d.lost = d.Device.Sync()
	}
	return d.lost
}
