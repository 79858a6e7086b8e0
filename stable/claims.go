package stable

import (
	"cmp"

	"github.com/pvm/pvm/stable/block"
)

// A claim is a signed lock at the start of its name's span. The system walks all of
// a file's locks at each call, so a client that has two neighbouring names locks the
// gap between them too, which makes one lock of a run of any length.
//
// Invariant: a gap is locked only by a client that has the names on both sides. So
// a run ends as its last claim alone would, which gives the process number, and
// keeps nobody from a name outside it.

func claimOf(name uint32) block.Range { return signed(claimStart + int64(name)*claimSpan) }

// bridged returns the bytes of a claim, with the gaps to the client's claims beside it.
func (c *client) bridged(name uint32) block.Range {
	r := claimOf(name)
	if name > 0 && c.claims[name-1] {
		r.Start = claimOf(name - 1).End
	}
	if c.claims[name+1] {
		r.End = claimOf(name + 1).Start
	}
	return r
}

// Claim takes a name, below 1<<28, for this client until Release or Close. It does not wait:
// if another has the name, it says who.
func (v *Volume) Claim(name uint32) (holder string, err error) {
	if ok, err := v.disk.Device.Lock(v.bridged(name), block.Exclusive); err != nil {
		return "", err
	} else if ok {
		v.claims[name] = true
		return "", nil
	}
	holder, err = v.Claimant(name)
	return cmp.Or(holder, "another process"), err // which may just have left
}

// Release gives up a name that Claim took.
func (v *Volume) Release(name uint32) error {
	err := v.disk.Device.Unlock(v.bridged(name))
	if err == nil {
		delete(v.claims, name)
	}
	return err
}

// Claimant says which other client has claimed a name, or returns "".
func (v *Volume) Claimant(name uint32) (holder string, err error) {
	return v.holder(claimOf(name).Start)
}
