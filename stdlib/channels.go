package stdlib

import (
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/channel"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/stdlib/internal/tasks"
	"github.com/pvm/pvm/vm"
)

// onChannels returns a form for the channels of the signature's T.
func onChannels(signature types.Type, run func(l *Library, k *channel.Kind, a []word) word) form {
	return form{signature: signature, bind: func(l *Library, b types.Binding) vm.Native {
		k := l.Machine.Channels.Of(b.Elem)
		return func(a []word) word { return run(l, k, a) }
	}}
}

// usingChannels is onChannels for a procedure that sends to a channel, or takes from it.
func usingChannels(signature types.Type, takes bool, run func(l *Library, k *channel.Kind, a []word) word) form {
	return onChannels(signature, func(l *Library, k *channel.Kind, a []word) word {
		if l.admit(k, a[0], takes) {
			return run(l, k, a)
		}
		return 0
	})
}

// admit reports whether a channel may be used now. If not, the native must return at once.
func (l *Library) admit(k *channel.Kind, c word, takes bool) bool {
	if l.tasks == nil && l.transaction.Turns().IsMigration() {
		return true
	}
	s := l.scheduler()
	if c.StoredKey() != 0 && !l.isMainOpen() && k.Line(c, channel.Receivers)|k.Line(c, channel.Senders) != object.Nil {
		l.mainTable() // to wake a job is to change it
		s.Again()
		return false
	}
	return s.Admit(c, takes)
}

var channelEntries = []entry{
	{name: "send", help: "Adds a value to a channel, and first waits for room if it is full. It raises if the channel is closed.", forms: []form{
		usingChannels("proc( channel[ T ],T )", false, (*Library).send),
	}},
	{name: "receive", help: "Takes the oldest value from a channel, and first waits for one. It raises if the channel is closed and empty. " +
		"Given a number of seconds and another value, it gives that value then, or once the time has passed.", forms: []form{
		usingChannels("proc( channel[ T ] -> T )", true, (*Library).receive),
		usingChannels("proc( channel[ T ] )", true, (*Library).receive),
		usingChannels("proc( channel[ T ],real,T -> T )", true, (*Library).receive),
		usingChannels("proc( channel[ T ],real,T )", true, (*Library).receive),
	}},

	{name: "channel:new", hidden: true, forms: []form{
		onChannels("proc( -> channel[ T ] )", func(_ *Library, k *channel.Kind, _ []word) word { return k.Make(0) }),
		onChannels("proc( int -> channel[ T ] )", func(_ *Library, k *channel.Kind, a []word) word {
			if a[0] < 1 {
				fault.Throwf(fault.Argument, "the capacity of a channel must be at least 1, and not %d; leave it out for no limit", a[0])
			}
			return k.Make(a[0])
		}),
	}},
	{name: "channel:more", hidden: true, forms: []form{usingChannels("proc( channel[ T ] -> bool )", true, (*Library).hasMore)}},
}

var (
	closeChannel = usingChannels("proc( channel[ T ] )", false, func(l *Library, k *channel.Kind, a []word) word {
		k.Close(a[0])
		l.tasks.SignalAll(a[0])
		for l.wakeJob(k, a[0], channel.Receivers) || l.wakeJob(k, a[0], channel.Senders) {
		}
		return 0
	})
	sizeOfChannel = onChannels("proc( channel[ T ] -> int )", func(_ *Library, k *channel.Kind, a []word) word { return word(k.Len(a[0])) })
)

func (l *Library) hasRoom(k *channel.Kind, c word) bool {
	return !k.IsBounded(c) || k.HasRoom(c, 1+l.tasks.Claimed(c, tasks.Sending))
}

func (l *Library) hasValue(k *channel.Kind, c word) bool {
	return k.Has(c, 1+l.tasks.Claimed(c, tasks.Receiving))
}

func (l *Library) send(k *channel.Kind, a []word) word {
	switch c := a[0]; {
	case k.IsClosed(c):
		l.tasks.Proceed()
		fault.Throwf(fault.Closed, "cannot send: the channel is closed")
	case !l.hasRoom(k, c):
		l.scheduler().Wait(c, tasks.Sending, tasks.Forever)
	default:
		l.tasks.Proceed()
		k.Put(c, a[1])
		l.tasks.Signal(c, tasks.Receiving)
		l.wakeJob(k, c, channel.Receivers)
	}
	return 0
}

func (l *Library) receive(k *channel.Kind, a []word) word {
	c, timed := a[0], len(a) > 1
	switch {
	case l.hasValue(k, c):
		if l.tasks.Proceed(); k.IsBounded(c) {
			l.tasks.Signal(c, tasks.Sending)
			l.wakeJob(k, c, channel.Senders)
		}
		l.tasks.Took(c)
		return k.Take(c)
	case k.IsClosed(c):
		if l.tasks.Proceed(); !timed {
			fault.Throwf(fault.Closed, "cannot receive: the channel is closed, and has nothing left")
		}
	case !timed:
		l.scheduler().Wait(c, tasks.Receiving, tasks.Forever)
		return 0
	case !l.scheduler().Wait(c, tasks.Receiving, duration(a[1])):
		return 0
	}
	return a[2]
}

// hasMore waits until a channel has a value, or is closed.
func (l *Library) hasMore(k *channel.Kind, a []word) word {
	if l.hasValue(k, a[0]) {
		return object.FromBool(true) // and receive follows at once
	} else if k.IsClosed(a[0]) {
		l.tasks.Proceed()
		return object.FromBool(false)
	}
	l.scheduler().Wait(a[0], tasks.Receiving, tasks.Forever)
	return 0
}
