package stable

import "github.com/pvm/pvm/stable/block"

// A client shows a sign by sharing a byte, which needs no write access. Every
// other byte is left out, so that the system never joins two signs into one lock.
const (
	signStart = 1 << 56
	signEnd   = flagStart
)

func signByte(sign uint64) block.Range {
	at := signStart + 2*int64(sign)
	return block.Range{Start: at, End: at + 1}
}

// ShowSign shows a sign, below 1<<55, until HideSign or Close.
func (v *Volume) ShowSign(sign uint64) error {
	ok, err := v.disk.Device.Lock(signByte(sign), block.Shared)
	if !ok && err == nil {
		return errWholeFileLocked()
	}
	return err
}

// HideSign stops showing a sign.
func (v *Volume) HideSign(sign uint64) { v.unlock(signByte(sign)) }

// Signs returns the signs that other clients show, in no order.
func (v *Volume) Signs() (signs []uint64, err error) {
	for held, err := range v.locksIn(block.Range{Start: signStart, End: signEnd}) {
		if err != nil {
			return nil, err
		}
		signs = append(signs, uint64(held.Start-signStart)/2)
	}
	return signs, nil
}
