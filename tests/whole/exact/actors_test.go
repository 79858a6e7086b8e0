package exact

import (
	"bytes"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"strings"
	"sync"
	"time"

	"github.com/pvm/pvm"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/testkit/enginetest"
)

//go:embed client.psa
var clientSource string

var clientProgram = sync.OnceValues(func() (*bytecode.Proc, error) {
	return engine.Compile("client.psa", []byte(clientSource+"checkpoint() ; serve"), engine.CompilerOptions(false, false, nil))
})

// patience is how long a client waits for a claim or a lock.
const patience = 30 * time.Millisecond

// An actor is a real client. It has a goroutine, which runs only while it is being asked.
type actor struct {
	*stage
	orders  chan order
	answers chan string // closed at its end
	output  []byte
	// cancel ends the context of an embedded Run or Call.
	cancel context.CancelFunc
	// kit is what an embedded client.psa has handed to Go.
	kit *pvm.Object
}

func (s *stage) launch(l line) *actor {
	a := &actor{stage: s, orders: make(chan order), answers: make(chan string), cancel: func() {}}
	go func() {
		defer close(a.answers)
		defer func() {
			if r := recover(); r != nil { // so that the seed is reported
				a.answers <- fmt.Sprintf("panic: %v\n%s", r, debug.Stack())
			}
		}()
		switch l.role {
		case machine:
			a.answers <- failureOf(a.beMachine())
		case pool:
			a.answers <- failureOf(a.bePool())
		default:
			a.answers <- failureOf(a.beProgram(l))
		}
	}()
	return a
}

// ask gives an order, and ends the context of an embedded client that waits too long.
func (a *actor) ask(o order) string {
	waits := o.name == "lock.await"
	if waits {
		o.name = "lock"
	}
	a.orders <- o
	select {
	case answer := <-a.answers:
		return answer
	case <-time.After(2 * patience):
		if waits {
			return "waiting"
		}
		a.cancel()
		return a.await()
	}
}

func (a *actor) await() string {
	select {
	case answer := <-a.answers:
		return answer
	case <-time.After(time.Hour):
		return "no answer"
	}
}

// kill ends the client's input, which is an error that saves and commits nothing.
func (a *actor) kill() {
	if a.orders != nil {
		a.cancel()
		close(a.orders)
		for range a.answers {
		}
		a.orders = nil
	}
}

// next answers the last order, and returns the next if there is one.
func (a *actor) next() (order, bool) {
	a.answers <- string(a.output)
	a.output = a.output[:0]
	o, ok := <-a.orders
	return o, ok
}

func (a *actor) say(answer string) { a.output = append(a.output, answer...) }

// Read is the standard input of client.psa.
func (a *actor) Read(into []byte) (int, error) {
	o, ok := a.next()
	if !ok {
		return 0, io.EOF
	}
	return copy(into, fmt.Sprintf("%q %d %d %d %d\n", o.name, o.a, o.b, o.k, o.n)), nil
}

// Write is its standard output.
func (a *actor) Write(text []byte) (int, error) {
	if bytes.Equal(text, []byte("~")) {
		a.cancel()
	} else {
		a.output = append(a.output, text...)
	}
	return len(text), nil
}

var errRefused = errors.New("refused")

// failureOf returns an error as the model has it.
func failureOf(err error) outcome {
	if e, ok := errors.AsType[*pvm.Error](err); ok && e.Committed {
		return "!" + e.Code + " committed"
	} else if ok {
		return "!" + e.Code
	} else if f, ok := errors.AsType[*fault.Fault](err); ok {
		return "!" + string(f.Code)
	} else if err != nil {
		return "!" + err.Error()
	}
	return ""
}

func (a *actor) beProgram(l line) error {
	code, err := clientProgram()
	if err != nil {
		return err
	}
	store, err := a.open()
	if err != nil {
		return err
	}
	config := engine.Config{Opened: store, Heap: a.size.heap, Stress: a.size.stress, JIT: a.size.jit, Wait: patience}
	config.Stdin, config.Stdout = a, a
	result := enginetest.With(config, func(e *engine.Engine) error {
		switch {
		case l.name == "resume":
			return e.Resume(context.Background(), l.who, 0)
		case l.role == durable:
			return e.RunDurably(context.Background(), l.who, 0, "client.psa", code)
		}
		return e.Run(context.Background(), "client.psa", code)
	})
	a.spilled += result.Stats.ObjectsSpilled
	return result.Err
}

// An embedded client.psa hands Go a kit, by which a later Run or Call can serve orders.
const kitClass = "structure kit( pntr kit.hand ; proc() kit.serve )\n"

func (a *actor) options() pvm.Options {
	return pvm.Options{Store: a.path, Heap: a.size.heap, Stdin: a, Stdout: a}
}

func (a *actor) register(register func(string, any) error) error {
	return errors.Join(register("go.keep", func(kit *pvm.Object) { a.kit = kit }), register("go.kit", func() *pvm.Object { return a.kit }))
}

func (a *actor) install(m *pvm.Machine) error {
	return m.Run(context.Background(), "client.psa", clientSource+kitClass+"go.keep( kit( hand,serve ) )")
}

func (a *actor) beMachine() error {
	m, err := pvm.Open(a.options())
	if err != nil {
		return err
	}
	defer m.Close()
	if err := errors.Join(a.register(m.Register), a.install(m)); err != nil {
		return err
	}
	for o, ok := a.next(); ok; o, ok = a.next() {
		a.obey(m, o)
	}
	return nil
}

func (a *actor) bePool() error {
	p, err := pvm.OpenPool(a.options(), 1)
	if err != nil {
		return err
	}
	defer p.Close()
	if err := a.register(p.Register); err != nil {
		return err
	}
	for o, ok := a.next(); ok; o, ok = a.next() {
		lend := p.Update
		if o.name == "view" {
			lend = p.View
		}
		ctx, cancel := context.WithCancel(context.Background())
		if err := lend(ctx, func(m *pvm.Machine) error { return a.borrow(m, cancel) }); err != nil {
			a.say(failureOf(err))
		} else {
			a.say("returned")
		}
		cancel()
	}
	return nil
}

// borrow is the function of an Update or a View.
func (a *actor) borrow(m *pvm.Machine, cancel func()) error {
	if err := a.install(m); err != nil {
		return err
	}
	for a.say("begun"); ; {
		switch o, ok := a.next(); {
		case !ok || o.name == "return.error":
			return errRefused
		case o.name == "return.cancelled":
			cancel()
			return nil
		case o.name == "return.nil":
			return nil
		default:
			a.obey(m, o)
		}
	}
}

// obey carries out an order in Go.
func (a *actor) obey(m *pvm.Machine, o order) {
	ctx, cancel := context.WithCancel(context.Background())
	a.cancel = cancel
	defer cancel()
	hand := must(a.kit.Get("kit.hand")).(*pvm.Object)
	p, _ := must(hand.Get(o.a)).(*pvm.Object)
	q := must(hand.Get(o.b))
	var key any = o.k
	if strings.HasPrefix(o.name, "box.") {
		key = "link"
	} else if o.k >= keysPerSide {
		key = string(rune('a' + o.k - keysPerSide))
	}
	hold := func(object any) error {
		if object == nil {
			a.say("nil")
		} else {
			a.say("held")
		}
		return hand.Set(o.b, object)
	}
	var err error
	switch o.name {
	case "new.box":
		err = hold(must(m.New("box( int value ; pntr link )", o.n, nil)))
	case "forget":
		err = hold(nil)
	case "box.get":
		a.say(fmt.Sprint(must(p.Get("value"))))
	case "box.set":
		err = p.Set("value", o.n)
	case "box.take", "table.take":
		err = hold(must(p.Get(key)))
	case "box.put", "table.put":
		err = p.Set(key, q)
	case "swap":
		a.say(fmt.Sprint(must(m.Call(ctx, "swap", p, o.n))))
	case "commit":
		err = m.Commit()
	case "rollback":
		err = m.Rollback()
	case "run":
		err = m.Run(ctx, "run.psa", kitClass+"let k = go.kit() ; k( kit.serve )()")
	case "call":
		_, err = a.kit.Call(ctx)
	}
	if errors.Is(err, context.Canceled) { // how far the program got depends on the scheduler
		a.output = a.output[:0]
	}
	a.say(failureOf(err))
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
