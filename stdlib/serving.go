package stdlib

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"
	"sync/atomic"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/paths"
	"github.com/pvm/pvm/internal/printable"
	"github.com/pvm/pvm/internal/turns"
	"github.com/pvm/pvm/stdlib/internal/tasks"
	"github.com/pvm/pvm/stdlib/internal/web"
)

var servingEntries = []entry{
	{name: "route", help: `Has the procedure answer the requests that match a pattern, such as "GET /pages/{name}".`, forms: []form{
		{signature: "proc( string,proc( pntr -> pntr ) )", file: "route.psa"},
	}},
	{name: "serve", help: `Answers requests at an address, such as "8080" or "0.0.0.0:80", until the program is stopped. Given the paths of a certificate and its key, it uses TLS.`, forms: []form{
		{signature: "proc( string )", run: (*Library).serve},
		{signature: "proc( string,string,string )", run: (*Library).serve},
	}},
	{name: "serve.files", help: "Has the requests for what is under a prefix answered with the files of a folder.", forms: []form{
		{signature: "proc( string,string )", run: (*Library).serveFiles},
	}},
	{name: "serve.limit", help: `Sets a limit, before serve: "body" or "headers" in bytes, "requests" at once, or "reading", "answering" or "turn" in seconds.`, forms: []form{
		{signature: "proc( string,real )", run: func(l *Library, a []word) word {
			return l.addToSite(limitEntry+kept(a[0]), object.Nil, "", a[1])
		}},
	}},

	{name: "route.add", hidden: true, forms: []form{{signature: "proc( string,proc() )", run: func(l *Library, a []word) word {
		return l.addToSite(routeEntry+kept(a[0]), a[1], "", 0)
	}}}},
	{name: "request.begin", hidden: true, forms: []form{{signature: "proc( -> pntr )", run: (*Library).beginRequest}}},
	{name: "request.end", hidden: true, forms: []form{{signature: "proc( pntr )", run: (*Library).endRequest}}},
	{name: "request.fail", hidden: true, forms: []form{{signature: "proc( pntr -> bool )", run: (*Library).failRequest}}},
}

// serving is what a program has said about its site, and the site itself once a run needs that.
type serving struct {
	// entries is nil, or a table of siteEntry. It is in the heap so that a durable run saves it.
	// It outlasts a run, so that a route may be one entry of the REPL and serve another.
	entries word

	site *web.Site
	// listening is the site once it is being served. Any goroutine may look.
	listening atomic.Pointer[web.Site]
	visits    map[*tasks.Task]*visit
	taskOf    map[*web.Exchange]*tasks.Task
}

var siteEntry = &types.Class{Name: "site.entry", Fields: []types.Field{
	{Name: "answer", Type: "proc()"}, {Name: "folder", Type: types.String}, {Name: "limit", Type: types.Real},
}}

// The fields of a siteEntry, and what starts the key of each kind.
const (
	answerField = iota
	folderField
	limitField

	routeEntry, filesEntry, limitEntry = "route ", "files ", "limit "
)

// A visit is a request that a task is answering.
type visit struct {
	*web.Exchange
	conflicts int
	written   int64 // the transaction's count when the handler was last called
}

func (v *serving) end() {
	v.site, v.visits, v.taskOf = nil, nil, nil
	v.listening.Store(nil)
}

// Drain is for any goroutine. It returns a function that stops a program from taking requests and
// jobs, and waits for those under way. It returns nil if the program takes neither.
func (l *Library) Drain() (wait func()) {
	site, worker := l.serving.listening.Load(), l.working.Load()
	if site == nil && worker == nil {
		return nil
	}
	return func() {
		if site != nil { // first, since a request may be waiting for a job
			site.Drain()
		}
		if worker != nil {
			worker.StopWorking(lastTurns)
		}
	}
}

// site returns the site of the present run.
func (l *Library) site() *web.Site {
	l.refuseInJob("serve, or say what is to be served")
	v, s := &l.serving, l.scheduler()
	if v.site != nil {
		return v.site
	}
	v.site, v.visits, v.taskOf = web.NewSite(l.host.StoreFile), map[*tasks.Task]*visit{}, map[*web.Exchange]*tasks.Task{}
	v.site.Dispatch = func(x *web.Exchange) { s.Post(func() { l.dispatch(x) }) }
	v.site.Cancel = func(x *web.Exchange) { s.Post(func() { l.cancel(x) }) }
	if v.entries == object.Nil {
		v.entries = l.Tables.Make()
	}
	for c := range l.Tables.All(func() word { return v.entries }, table.Strings, func() bool { return false }) {
		fault.Check(l.applyToSite(kept(c.Key), l.Tables.Value(c)))
	}
	return v.site
}

func (l *Library) addToSite(key string, answer word, folder string, limit word) word {
	l.site()
	entry := l.heap.MakeWith(l.shapeOf(siteEntry), answer, l.heap.String(folder), limit)
	if err := l.applyToSite(key, entry); err != nil {
		fault.Throwf(fault.Argument, "%v", err)
	}
	l.Tables.Enter(l.serving.entries, table.Strings, l.heap.String(key), entry)
	return 0
}

func (l *Library) applyToSite(key string, entry word) error {
	site := l.serving.site
	switch kind, name := key[:len(routeEntry)], key[len(routeEntry):]; {
	case kind == routeEntry:
		return site.Route(name)
	case kind == filesEntry:
		return site.Files(name, kept(l.field(entry, siteEntry, folderField)))
	case l.serving.listening.Load() != nil:
		return errors.New("a limit must be set before serve is called")
	default:
		return setLimit(&site.Limits, name, l.field(entry, siteEntry, limitField))
	}
}

func setLimit(limits *web.Limits, name string, value word) error {
	counts := map[string]*int64{"body": &limits.Body, "headers": &limits.Headers, "requests": &limits.Requests}
	switch x := value.Real(); {
	case !(x > 0) || counts[name] != nil && (x < 1 || x > object.MaxString):
		return fmt.Errorf("a limit must be above 0, and a size or a count from 1 to %d", object.MaxString)
	case counts[name] != nil:
		*counts[name] = int64(x)
	case name == "reading":
		limits.Reading = duration(value)
	case name == "answering":
		limits.Answering = duration(value)
	case name == "turn":
		limits.Turn = duration(value)
	default:
		return fmt.Errorf(`there is no limit %.40q: there are "body", "headers", "requests", "reading", "answering" and "turn"`, name)
	}
	return nil
}

func (l *Library) serveFiles(a []word) word {
	l.requireFiles()
	folder, err := paths.Absolute(kept(a[1]))
	if err == nil {
		var root *os.Root
		if root, err = os.OpenRoot(folder); err == nil {
			root.Close()
		}
	}
	checkFile(err, "serve the folder", kept(a[1]))
	return l.addToSite(filesEntry+kept(a[0]), object.Nil, folder, 0)
}

func (l *Library) serve(a []word) word {
	l.requireNetwork()
	s := l.scheduler()
	return l.outside(func() tasks.Work {
		at, site := web.Address{HostPort: kept(a[0])}, l.site()
		if len(a) > 1 {
			if l.requireFiles(); a[1] == l.heap.String("") {
				fault.Throwf(fault.Argument, "the path of the certificate is empty")
			}
			at.Certificate, at.Key = kept(a[1]), kept(a[2])
		}
		if l.inTransact() || l.transaction.Outer != nil {
			fault.Throwf(fault.Argument, "cannot serve inside a transaction, since each request must be one of its own")
		}
		return func(ctx context.Context) func() word {
			err := site.Serve(ctx, at, func(url string) { s.Post(func() { l.announce(site, url) }) })
			return func() word {
				fault.Throwf(fault.IO, "cannot serve at %.80q: %v", at.HostPort, err)
				return 0
			}
		}
	})
}

// announce is called between two turns, before the first request.
func (l *Library) announce(site *web.Site, url string) {
	l.serving.listening.Store(site)
	l.tasks.LimitTurns(site.Limits.Turn)
	l.log("serving at " + url)
	l.tasks.ReportFailures(func(err error) { l.log(err.Error()) })
	if !l.transaction.ReadOnly() {
		l.work(turns.Working{Serving: true})
	}
}

// log writes to the process's own standard error. A server goes on even if that fails.
func (l *Library) log(text string) {
	_ = fault.Try(func() {
		s := l.files.stream(l.files.first + standardError)
		s.WriteString("pvm: " + printable.Text(text) + "\n")
		s.EndItem()
	})
}

// dispatch starts the task that answers a request.
func (l *Library) dispatch(x *web.Exchange) {
	v, s := &l.serving, l.tasks
	entry := l.Tables.Lookup(v.entries, table.Strings, l.heap.String(routeEntry+x.Pattern))
	var t *tasks.Task
	t = s.Request(l.field(entry, siteEntry, answerField), func(why error) {
		status := http.StatusInternalServerError
		if _, stopped := errors.AsType[tasks.Stopped](why); stopped {
			status = http.StatusServiceUnavailable
		}
		l.log(fmt.Sprintf("%s %.200q: %v", x.Method, x.Path, strings.TrimSpace(why.Error())))
		l.answer(t, web.Refusal(status))
	})
	v.visits[t], v.taskOf[x] = &visit{Exchange: x}, t
}

func (l *Library) cancel(x *web.Exchange) {
	if t := l.serving.taskOf[x]; t != nil {
		l.tasks.Cancel(t, fault.New(fault.Timeout, "it had no answer after %v, and has been stopped", l.serving.site.Limits.Answering))
	}
}

// answer lets a response out once all that it follows is durable.
func (l *Library) answer(t *tasks.Task, response *web.Response) {
	x := l.serving.visits[t].Exchange
	delete(l.serving.visits, t)
	delete(l.serving.taskOf, x)
	l.tasks.AfterSync(func(failure error) {
		if failure != nil {
			response = web.Refusal(http.StatusInternalServerError)
		}
		x.Answer(response)
	})
}

// visit returns the request that the running task is answering.
func (l *Library) visit() *visit {
	v := l.serving.visits[l.scheduler().Current()]
	if v == nil {
		fault.Throwf(fault.Argument, "no request is being answered")
	}
	return v
}

func (l *Library) beginRequest([]word) word {
	v := l.visit()
	if v.written = l.transaction.Written; v.conflicts > 0 {
		l.transaction.Attempt(v.conflicts)
	}
	return l.makeRequest(v.Exchange)
}

func (l *Library) endRequest(a []word) word {
	l.visit()
	response := l.responseOf(a[0])
	if err := response.Check(); err != nil {
		fault.Throwf(fault.Argument, "%v", err)
	}
	t := l.tasks.Current()
	l.tasks.End()
	l.answer(t, response)
	return 0
}

// failRequest reports whether the handler is to be called again. That is after a conflict, if
// nothing that it has done stands.
func (l *Library) failRequest(a []word) word {
	v, raised := l.visit(), a[0]
	if l.isConflict(raised) && !l.tasks.Current().HasWaited() && l.transaction.Written == v.written {
		v.conflicts++
		l.tasks.Retry()
		return object.FromBool(true)
	}
	l.tasks.Fail(raised)
	return object.FromBool(false)
}
