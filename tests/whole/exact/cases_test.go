package exact

import (
	"strconv"
	"strings"
	"testing"
)

// expect holds both the model and the product to a script. A line has a client, an order,
// its operands and then, after a colon, any answer. A client starts when it is first named.
func expect(t *testing.T, text string) {
	t.Helper()
	roles := map[string]role{"first": program, "second": program, "run": durable, "machine": machine, "pool": pool}
	w, clients := newWorld(), map[string]*client{}
	for text := range strings.Lines(strings.TrimSpace(text)) {
		asked, want, _ := strings.Cut(strings.TrimSpace(text), ": ")
		words := strings.Fields(asked)
		who, o := words[0], order{name: words[1]}
		for _, operand := range words[2:] {
			*map[byte]*int{'a': &o.a, 'b': &o.b, 'k': &o.k, 'n': &o.n}[operand[0]] = must(strconv.Atoi(operand[2:]))
		}
		if clients[who] == nil {
			clients[who] = w.join(who, roles[who])
		}
		if got := w.tell(clients[who], o); got != want {
			t.Fatalf("the model answers %q to %s", got, text)
		}
	}
	playAll(t, w.script)
}

func TestGettingAnObjectDoesNotReadIt(t *testing.T) {
	expect(t, `
		first new.box b=1: =1
		first table.put b=1
		first commit
		machine table.take b=1: held
		machine table.put b=1 k=1
		first box.set a=1 n=7
		first commit
		machine commit`)
}

func TestErrorPassesThroughTwoInnerTransacts(t *testing.T) {
	expect(t, `
		first new.box b=1: =1
		first transact: begun
		first transact: begun
		first table.put b=1 k=0
		first transact: begun
		first table.put b=1 k=1
		first fail: !assertion
		first fail: !assertion
		first table.put b=1 k=2
		first end
		second show k=2: (..(0.)...)`)
}

// Undoing what spoilt a transaction must not hide that its reads are stale.
func TestCheckpointDoomsSpoiltTransaction(t *testing.T) {
	expect(t, `
		run new.box b=1: =1
		run transact: begun
		run table.count: 1
		run transact: begun
		run table.put b=1 k=3
		run transact: begun
		run table.put b=1 k=4
		run fail: !assertion
		first table.put k=0
		first commit
		run checkpoint
		run fail: !assertion
		run table.put b=1 k=5
		run end: begun`)
}

func TestInnerTransactIsUndoneAfterAnotherWas(t *testing.T) {
	expect(t, `
		first transact: begun
		first transact: begun
		first table.put k=0
		first transact: begun
		first end
		first fail: !assertion
		first transact: begun
		first table.put k=1
		first fail: !assertion
		first end`)
}

func TestMergeIsNoChangeOfAnInnerTransact(t *testing.T) {
	expect(t, `
		second table.put k=0
		second table.put k=4
		second commit
		first table.put k=3
		second table.put k=1
		second commit
		first transact: begun
		first transact: begun
		first lock
		first fail: !assertion
		first end`)
}
