package stable

import (
	"errors"
	"syscall"
)

// A client may put off the syncs of its records, so that many share one. A power cut then loses
// the last few of them, as it may those of clients that append side by side.

// DeferSyncs says whether Append is to return before its record is durable. It has no effect on
// a device where one client's sync could lose another's record unheard.
func (v *Volume) DeferSyncs(on bool) { v.deferring = on && v.disk.Device.SharesFailures() }

func (v *Volume) writeUnsynced(record []byte) error {
	if !v.synced {
		if err := v.log.Rewrite(); err != nil {
			return err
		}
	}
	return v.log.Write(record, false)
}

// IsDurable reports whether the view is known to outlast a power cut.
func (v *Volume) IsDurable() bool { return v.frozen || v.mirrored && v.log.Durable() }

// BeginSync returns the two halves of a sync of all that the view holds. Any goroutine may call the
// first, at any time before Close. The second takes the view of that time, and the first's result.
func (v *Volume) BeginSync() (sync func() error, end func(*Volume, error) error) {
	epoch, used, vouches := v.durable.Epoch, v.log.Used(), v.synced
	pair, isMirrored, hasWritten := v.pair, v.isMirrored(), v.turn != 0
	sync = func() error {
		err := pair.Sync()
		if err == nil && isMirrored {
			err = pair.SyncOther()
		}
		if !hasWritten && (errors.Is(err, syscall.EINVAL) || errors.Is(err, syscall.EROFS)) {
			return nil // nothing can be waiting to be written to a medium that has no sync
		}
		return err
	}
	return sync, func(v *Volume, err error) error {
		switch v.disk.Syncs++; {
		case err != nil:
			return v.fail(err)
		case vouches && v.durable.Epoch == epoch:
			v.log.SyncedTo(used)
		}
		return nil
	}
}
